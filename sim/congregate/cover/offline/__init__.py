"""The best cover with hindsight: LP, search and proof."""
