"""Comparisons across month-ends."""
