"""What scengen tells its user: errors, which stop work, and notices, which qualify results."""

import re
from dataclasses import dataclass


class ScengenError(Exception):
    """A failure whose message is complete, so that no traceback is needed."""


class InputError(ScengenError):
    """Bad input or usage. Each argument is one fault: where it is, what was found and what to do."""

    def __str__(self) -> str:
        return "\n".join(map(str, self.args))


class StoreError(ScengenError):
    """Stored data is missing or damaged."""


class ServerLostError(ScengenError):
    """The Prefect server stopped answering during a run."""


@dataclass(frozen=True)
class Notice:
    """Something a reader of the results should know.

    `topic` is a short hyphenated label that groups like notices. `as_of` (an ISO date) and `model` are empty
    where the notice holds for all of them.
    """

    topic: str
    message: str
    as_of: str = ""
    model: str = ""


def some(names: list[str], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def printable(text: str) -> str:
    """Without the control characters by which a user's text could steer a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\N{REPLACEMENT CHARACTER}", text)
