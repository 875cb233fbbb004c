"""Values of trades on simulated paths."""
