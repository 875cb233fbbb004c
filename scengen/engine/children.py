"""Helper processes that cannot outlive their run, even one that is killed outright.

A child holds one end of a pipe, to which nothing is ever written. The system closes the other end when the parent
ends, however it ends.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

_NEW_PROCESS_GROUP = 0x200  # subprocess names it on Windows only


def start_child(module: str, *arguments: str, **options: Any) -> "subprocess.Popen[bytes]":
    """Run a module that calls `when_parent_ends`. Ctrl-C does not reach it, so the parent decides how a run ends."""
    apart: dict[str, Any] = {"creationflags": _NEW_PROCESS_GROUP} if os.name == "nt" else {"start_new_session": True}
    command = [sys.executable, "-P", "-m", module, *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, **apart, **options)


def when_parent_ends(action: Callable[[], None]) -> None:
    """In the child: call `action` in a thread, once the parent has ended or has closed the pipe."""
    # On Windows a pending read of standard input hangs every library that looks at it while loading, as SciPy does.
    pipe = os.dup(0)
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123 (not a path on Windows)
        os.dup2(nothing.fileno(), 0)

    def watch() -> None:
        os.read(pipe, 1)
        action()

    threading.Thread(target=watch, daemon=True).start()
