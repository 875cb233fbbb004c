"""YAML without its surprises: bounded, with unique keys, and with no guessing at types.

Only null and plainly written numbers are converted. Everything else, keys included, stays text until the
config's own types read it, so `no`, `007` and `12:30` survive.
"""

import re
from collections.abc import Iterator
from typing import Any, NoReturn

import yaml

from scengen.config import limits
from scengen.errors import InputError
from scengen.tables.findings import quoted

_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,29}(_[0-9]{3}){0,9})")
_FLOAT = re.compile(r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")


def parse_yaml(text: str, label: str) -> Any:
    try:
        return _Builder(yaml.parse(text, Loader=yaml.SafeLoader), label).document()
    except yaml.MarkedYAMLError as error:
        # The library's own text quotes the line, which may hold a password.
        where = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        remedy = "check the indentation, brackets and quotes"
        if "double-quoted" in (error.context or ""):
            remedy = "write a path with forward slashes, or in single quotes"
        elif "'\\t'" in (error.problem or ""):
            remedy = "use spaces, not tabs"
        raise InputError(f"{label}{where}: is not valid YAML ({error.problem}); {remedy}") from None
    except (yaml.YAMLError, ValueError, OverflowError):
        raise InputError(f"{label}: holds characters that YAML does not allow; save it as plain UTF-8 text") from None


class _Builder:
    def __init__(self, events: Iterator[Any], label: str) -> None:
        self.events = events
        self.label = label
        self.anchors: dict[str, Any] = {}
        self.values = self.aliases = 0

    def document(self) -> Any:
        documents = []
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                documents.append(self.build(next(self.events), 0))
                if len(documents) > 1 and documents[-1] is not None:
                    self.refuse(event, "a second document starts here; remove the `---`")
        return documents[0] if documents else None

    def refuse(self, event: Any, problem: str) -> NoReturn:
        raise InputError(f"{self.label}, line {event.start_mark.line + 1}: {problem}")

    def count(self, event: Any, depth: int) -> None:
        self.values += 1
        if depth > limits.CONFIG_DEPTH:
            self.refuse(event, f"nesting is beyond the limit of {limits.CONFIG_DEPTH} levels; flatten it")
        if self.values > limits.CONFIG_VALUES:
            self.refuse(event, f"beyond the limit of {limits.CONFIG_VALUES:,} values, aliases written out; shorten it")

    def build(self, event: Any, depth: int) -> Any:
        self.count(event, depth)
        if isinstance(event, yaml.AliasEvent):
            self.aliases += 1
            if self.aliases > limits.CONFIG_ALIASES:
                self.refuse(event, f"beyond the limit of {limits.CONFIG_ALIASES} aliases; write the values out")
            if event.anchor not in self.anchors:
                self.refuse(event, "this alias has no finished anchor above it; define it first, or quote the value")
            return self.copy(self.anchors[event.anchor], event, depth)
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            self.refuse(event, "YAML tags are not supported; remove the word that starts with !")
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag else _plain_value(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.build(item, depth + 1) for item in self.children()]
        else:
            value = self.mapping(depth)
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for key in self.children():
            if not isinstance(key, yaml.ScalarEvent):
                self.refuse(key, "a key must be a plain name; check the brackets and colons")
            if key.value in own:
                self.refuse(key, f"the key {quoted(key.value)} is given twice; keep one")
            own[key.value] = self.build(next(self.events), depth + 1)
            if key.value == "<<" and not all(isinstance(base, dict) for base in _as_list(own["<<"])):
                self.refuse(key, "only mappings can be merged with <<; point it at one")
        bases = _as_list(own.pop("<<", []))
        return {key: value for base in reversed(bases) for key, value in base.items()} | own

    def copy(self, value: Any, event: Any, depth: int) -> Any:
        """A copy, so that an override of one use leaves the others alone."""
        self.count(event, depth)
        if isinstance(value, dict):
            return {key: self.copy(item, event, depth + 1) for key, item in value.items()}
        return [self.copy(item, event, depth + 1) for item in value] if isinstance(value, list) else value


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _plain_value(text: str) -> str | int | float | None:
    if text in ("", "~", "null", "Null", "NULL"):
        return None
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else text
