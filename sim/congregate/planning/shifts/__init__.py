"""The search for a service's shifts.

A whole run of the fleet is slow, and its refusals are noisy. So the search learns a formula for the
refusals from a few runs, looks for good shifts with that formula, and runs only the best of them.

- rules.py says which shifts may be proposed.
- model.py is the formula, and annealing.py finds the shifts that it rates best.
- trials.py keeps one plan's runs, and suggests the next.
- share.py looks for the fewest hours that serve a share, and budget.py for the most riders that a
  budget can serve.
"""
