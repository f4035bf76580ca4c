"""The SimPy processes that feed batches to the algorithms, the record of a run, and its folder."""
