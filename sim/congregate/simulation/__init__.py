"""The SimPy processes that feed cover/ and fleet/."""
