"""Choosing a list of stops from prices, alone, on arrays. No map, clock, file or fleet."""
