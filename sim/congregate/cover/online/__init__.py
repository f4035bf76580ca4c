"""Online algorithms, one per file, and the numerics behind them."""
