"""The small project that `scengen init` writes."""

from pathlib import Path

from scengen.examples.files import packaged, real_market, write_files


def write_starter(directory: Path) -> None:
    write_files(directory, packaged("starter_project") | real_market())
