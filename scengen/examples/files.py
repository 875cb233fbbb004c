"""Reading the examples' packaged files, and writing a project without overwriting anything."""

from importlib.resources import files
from pathlib import Path

import pandas as pd

from scengen.errors import InputError

REAL_MARKET = "2018-06-29"
_CONFIG = "scengen.yaml"


def packaged(folder: str) -> dict[str, str]:
    """The text of each file in one of this package's folders, by its name."""
    found = {file.name: file.read_text("utf-8") for file in (files("scengen.examples") / folder).iterdir()}
    return dict(sorted(found.items()))


def real_market() -> dict[str, str]:
    """The real market's files, by their place in a project."""
    texts = packaged("eur_2018")
    quotes = {f"market/{REAL_MARKET}/{name}": texts[name] for name in ("curves.csv", "swaptions.csv")}
    return quotes | {"market/SOURCE.md": texts["SOURCE.md"]}


def as_csv(table: pd.DataFrame) -> str:
    return table.to_csv(index=False, lineterminator="\n")


def write_files(directory: Path, texts: dict[str, str], keep_existing: bool = False) -> None:
    """Never overwrites anything."""
    taken = [name for name in texts if (directory / name).exists()]
    if directory.is_file() or (taken and not keep_existing):
        raise InputError(f"{directory / taken[0] if taken else directory} exists already; name a new folder")
    for name in texts.keys() - taken:
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_text(texts[name], "utf-8")


def write_example(directory: Path, texts: dict[str, str]) -> None:
    """A folder that already holds this example keeps its files, edits included. The config's first line tells."""
    existing, title = directory / _CONFIG, texts[_CONFIG].splitlines()[0]
    is_this_example = existing.is_file() and existing.read_bytes().startswith(title.encode())
    write_files(directory, texts, keep_existing=is_this_example)
