"""Exposure on every calendar day. Start with `exposure`."""
