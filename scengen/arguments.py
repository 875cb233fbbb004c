"""Turns a wrong call of a public function into an input error."""

import functools
import inspect
import os
from collections.abc import Callable
from types import UnionType
from typing import ParamSpec, TypeVar

from scengen.errors import InputError

P = ParamSpec("P")
T = TypeVar("T")


def checked_call(function: Callable[P, T]) -> Callable[P, T]:
    """Names an argument that is missing, unknown or out of place, and lists the right ones."""
    signature = inspect.signature(function)
    names = [
        f"{name}=" if parameter.kind is parameter.KEYWORD_ONLY else name
        for name, parameter in signature.parameters.items()
        if name != "self"
    ]

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            signature.bind(*args, **kwargs)
        except TypeError as error:
            raise InputError(f"{error}; call it as {function.__name__}({', '.join(names)})") from None
        return function(*args, **kwargs)

    return call


def require(name: str, value: object, kind: type | UnionType, wanted: str) -> None:
    """The value is not shown, as it may be large or hold a password."""
    if not isinstance(value, kind):
        raise InputError(f"`{name}` must be {wanted}, not {'None' if value is None else type(value).__name__}")


def path_text(name: str, value: object, wanted: str) -> str:
    require(name, value, str | os.PathLike, wanted)
    text = os.fsdecode(value)  # type: ignore[arg-type]
    if "\0" in text:
        raise InputError(f"`{name}` holds a zero character, which no path can; in a Python string write / for \\")
    return text
