"""Every question about driving time is answered here.

`roads` gives the time and the way between two places, `targets` the times between any place and
many, and `nearby` the vehicles that could be somewhere in time. All three rest on hub `labels`,
of the graph that `core` makes from the junctions or from the `turns`. `clock` allows for slow
hours.

The routing libraries on PyPI (pandana, pyroutingkit, fast-paths) answer queries through Python and
keep their hierarchy to themselves. A dispatcher asks hundreds of times per request from inside a
kernel, so the labels are built here.
"""
