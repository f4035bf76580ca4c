"""Driving times on the drivable core, from hub labels in flat arrays.

The routing libraries on PyPI (pandana, pyroutingkit, fast-paths) answer queries through Python and
keep their hierarchy to themselves. A dispatcher asks hundreds of times per request from inside a
kernel, so the labels are built here.
"""
