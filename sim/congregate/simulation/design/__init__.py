"""Designing a stop list from demand that the run never sees."""
