"""Requests drawn from origin-destination tables."""
