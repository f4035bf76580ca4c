"""Carrying a run's riders under each plan."""
