"""The tables that describe the book: trades, notionals and netting sets."""
