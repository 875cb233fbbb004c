"""How a process of our own takes its memory. A program that imports scengen keeps its own settings."""

import ctypes
import os
import platform

# The numbers of glibc's `mallopt` options.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8


def reuse_memory() -> None:
    """Call it before pyarrow is loaded, and before any thread starts.

    Left alone, glibc hands each large array back to the system, and clearing it again takes a tenth of a run's time.
    With one arena, which Arrow uses too, what one stage frees is there for the next.
    """
    if platform.libc_ver()[0] != "glibc":
        return
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    for option, value in {_TRIM_THRESHOLD: 2**28, _MMAP_THRESHOLD: 2**25, _ARENA_MAX: 1}.items():
        ctypes.CDLL(None).mallopt(option, value)
