"""Routes, promises and dispatchers alone, on arrays. Nothing here knows of a file or of SimPy.

Start with `state` for what a fleet is made of, and `events` for what happens to it.
"""
