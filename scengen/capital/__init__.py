"""Basel's formulas."""
