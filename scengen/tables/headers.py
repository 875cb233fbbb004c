"""Decides which of a sheet's columns is which."""

from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import pairwise

import pyarrow.compute as pc

from scengen.errors import InputError, some
from scengen.tables.findings import quoted
from scengen.tables.layout import Layout, squeezed, words_of
from scengen.tables.settings import TableSettings
from scengen.tables.sheet import Sheet

_SAYS_NOTHING = r"(?i)^(|0([.,]0*)?|no?|false|none|n/?a|-)$"


@dataclass(frozen=True)
class Column:
    """`marks` are the units that the header carries. An `assigned` column was named in the config."""

    position: int
    header: str
    marks: tuple[str, ...] = ()
    assigned: bool = False


@dataclass
class Headers:
    """`rivals` lists the headers that compete for a name; that is a fault only if the column is needed."""

    found: dict[str, Column] = field(default_factory=dict)
    rivals: dict[str, list[str]] = field(default_factory=dict)
    spare: list[Column] = field(default_factory=list)


def match_headers(sheet: Sheet, layout: Layout, settings: TableSettings, key: str) -> Headers:
    headers = Headers(_assigned(sheet, layout, settings, key))
    taken = {column.position for column in headers.found.values()}
    ignored = {words_of(header) for header in settings.ignore}
    candidates: dict[str, list[Column]] = {}
    for position, header in enumerate(sheet.header):
        if position in taken or (header and words_of(header) in ignored):
            continue
        known = layout.recognise(header)
        if known and known[0] not in headers.found:
            candidates.setdefault(known[0], []).append(Column(position, header, known[1]))
        elif header or pc.any(pc.not_equal(sheet.columns[position], "")).as_py():
            headers.spare.append(Column(position, header))
    for name, columns in candidates.items():
        # Our own name for a column beats its aliases.
        best = [column for column in columns if squeezed(column.header).startswith(squeezed(name))] or columns
        headers.found[name] = best[0]
        headers.spare += [column for column in columns if column is not best[0]]
        if len(best) > 1:
            headers.rivals[name] = [column.header for column in best]
    return headers


def _assigned(sheet: Sheet, layout: Layout, settings: TableSettings, key: str) -> dict[str, Column]:
    found, faults = {}, []
    for ours, theirs in settings.columns.items():
        known = layout.recognise(ours)
        places = [n for n, header in enumerate(sheet.header) if words_of(header) == words_of(theirs) and header]
        if not known:
            faults.append(f"{key}.columns: {quoted(ours)} is unknown; the keys are {', '.join(layout.columns)}")
        elif len(places) != 1:
            faults.append(
                f"{sheet.label}: {key}.columns names {quoted(theirs)}, which heads {len(places) or 'no'} columns; "
                f"row {sheet.header_line} has {some([quoted(one) for one in sheet.header if one], 20)}"
            )
        else:
            name, marks = known
            found[name] = Column(places[0], sheet.header[places[0]], marks or layout.marks_in(name, theirs), True)
    if faults:
        raise InputError(*faults)
    return found


def doubt_about(column: Column, sheet: Sheet, layout: Layout, headers: Headers, key: str) -> str | None:
    """Why it would be unsafe to ignore this unknown column, if it would."""
    if not column.header or layout.recognise(column.header):
        return None
    ignore = f"set {key}.ignore: [{column.header[:60]}] if it changes no value"
    absent = {spelling: name for spelling, name in layout.spellings.items() if name not in headers.found}
    words = words_of(column.header)
    stem = "".join(word for word in words if word not in ("pct", "bp", "%"))
    near = get_close_matches(stem, [spelling for spelling in absent if len(spelling) > 5], 1, 0.82)
    # Short names are too easily near by chance, so only their own letters, shuffled or one short, count.
    near = near or [name for name in layout.columns if name in absent and _slip_of(stem, name)]
    if near:
        name = absent[near[0]]
        return f"looks like a misspelt {name}; rename it, set {key}.columns: {{{name}: {column.header}}}, or {ignore}"
    pairs = [first + second for first, second in pairwise(words)]
    suspects = tuple(layout.suspects.split())
    suspect = any(word.startswith(suspects) and word != "capital" for word in words) or set(pairs) & set(suspects)
    if suspect and not pc.all(pc.match_substring_regex(sheet.columns[column.position], _SAYS_NOTHING)).as_py():
        return (
            f"looks like a term that cannot be valued; if it is a known column name it under {key}.columns, or {ignore}"
        )
    return None


def _slip_of(stem: str, name: str) -> bool:
    shortened = {name[:n] + name[n + 1 :] for n in range(len(name))}
    return len(name) > 3 and (sorted(stem) == sorted(name) or stem in shortened or stem[:-1] == name)
