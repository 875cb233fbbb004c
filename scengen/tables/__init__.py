"""The tolerant reader of CSV files and workbooks. It knows nothing of finance."""
