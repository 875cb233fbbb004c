"""Collateral, exposure profiles and the measures taken from them."""
