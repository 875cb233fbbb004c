"""Limits on tables. They lie well above real use and are checked before memory is taken."""

from datetime import date

MEGABYTE = 2**20

FILE_BYTES = 512 * MEGABYTE
ROWS = 5_000_000
COLUMNS = 1000
CELLS = 100_000_000
LINE_CHARACTERS = 100_000
ROWS_ABOVE_HEADER = 100  # that are searched
LAST_HEADER_ROW = 10_000  # that may be stated

WORKBOOK_BYTES = 256 * MEGABYTE  # unpacked
WORKBOOK_CELLS = 5_000_000
WORKBOOK_PARTS = 5000

NAME_CHARACTERS = 200
FIRST_DATE, LAST_DATE = date(1950, 1, 1), date(2189, 12, 31)
AMOUNT = 1e18
