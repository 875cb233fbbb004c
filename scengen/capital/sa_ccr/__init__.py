"""SA-CCR: `positions` turns trades into positions in hedging sets, and `formula` turns those into EAD."""
