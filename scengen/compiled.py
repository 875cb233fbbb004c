"""Inner loops that numba turns into machine code, where NumPy would pass over the same paths many times."""

from collections.abc import Callable
from functools import wraps
from threading import Lock
from typing import Any, ParamSpec

Arguments = ParamSpec("Arguments")

# Sums may be regrouped so that several paths go at once. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
_loading = Lock()


def compiled(loop: Callable[Arguments, None]) -> Callable[Arguments, None]:
    """Compile on the first call, so that reading a table never loads numba. The code is kept on disk for later runs.

    A loop writes its results into arrays that it is given, and calls no other. Each new kind of argument compiles it
    again, so pass contiguous, writable arrays. Set NUMBA_DISABLE_JIT=1 to step through one in Python.
    """
    machine_code: list[Callable[Arguments, None]] = []

    @wraps(loop)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> None:
        if not machine_code:
            with _loading:
                machine_code.append(machine_code[0] if machine_code else _compile(loop))
        machine_code[0](*arguments, **keywords)

    return call


def _compile(loop: Callable[Arguments, None]) -> Callable[Arguments, None]:
    import numba

    try:
        return numba.njit(cache=True, **_OPTIONS)(loop)  # type: ignore[no-any-return]
    except RuntimeError:  # neither the installation nor the user's cache folder can be written to
        return numba.njit(**_OPTIONS)(loop)  # type: ignore[no-any-return]


@compiled
def load_compiler() -> None:
    """An empty loop. Whichever is called first waits over half a second for numba, and a worker can do that early."""
