"""The tables of each month-end's market quotes."""
