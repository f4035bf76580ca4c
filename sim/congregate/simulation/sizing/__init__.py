"""The fewest vehicles, and the cheapest shifts, that carry a share of the riders."""
