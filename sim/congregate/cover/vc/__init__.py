"""The VC-dimension of a batch."""
