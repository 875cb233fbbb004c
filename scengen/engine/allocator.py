"""How a process of our own takes its memory. A program that imports scengen keeps its own settings."""

import ctypes
import os
import platform

# The variable by which a user can set it instead -> the number of glibc's `mallopt` option, and our value.
_SETTINGS = {"MALLOC_TRIM_THRESHOLD_": (-1, 2**28), "MALLOC_MMAP_MAX_": (-4, 0), "MALLOC_ARENA_MAX": (-8, 1)}


def reuse_memory() -> None:
    """Call it before pyarrow is loaded, and before any thread starts.

    Left alone, glibc hands each large array back to the system, and clearing it again takes a tenth of a run's time.
    With one arena, which Arrow uses too, what one stage frees is there for the next.
    """
    if platform.libc_ver()[0] != "glibc":
        return
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    for variable in _SETTINGS.keys() - os.environ.keys():
        ctypes.CDLL(None).mallopt(*_SETTINGS[variable])
