"""Drawn or replayed requests, as one table."""
