"""The candidate stops, their costs, and the walk sets that lead to them."""
