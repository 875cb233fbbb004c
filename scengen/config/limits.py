"""Limits on the config. They lie well above real use and are checked before memory is taken."""

from scengen.tables.limits import MEGABYTE

CONFIG_BYTES = MEGABYTE
CONFIG_DEPTH = 20
CONFIG_ALIASES = 200
CONFIG_VALUES = 100_000  # with the aliases written out
PATH_CHARACTERS = 1000
