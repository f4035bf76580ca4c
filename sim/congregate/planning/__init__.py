"""Searches that run the simulation many times: the stop list, the size of a fleet, its shifts."""
