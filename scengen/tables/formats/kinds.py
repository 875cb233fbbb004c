"""Tells what kind of file some bytes are, and unpacks gzip."""

import gzip
import io
import re
import zlib

from scengen.errors import InputError
from scengen.tables import limits

GZIP, PARQUET, ZIP = b"\x1f\x8b", b"PAR1", b"PK\x03\x04"

# By how they start.
_REFUSED = {
    rb"\xd0\xcf\x11\xe0": "an old xls workbook, or has a password",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": "an OpenDocument (ods) file",
    rb"%PDF-": "a PDF",
    rb"ARROW1|FEA1": "a Feather (Arrow) file",
    rb"ORC[\x00-\x1f]": "an ORC file",
    rb"Obj\x01": "an Avro file",
    rb"SQLite format 3": "an SQLite database",
    rb"\x89HDF|CDF[\x01\x02\x05]": "an HDF5 or NetCDF file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"\x93NUMPY": "a NumPy file",
    rb"BZh[1-9]1AY": "compressed with bzip2",
    rb"\xfd7zXZ": "compressed with xz",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    rb"7z\xbc\xaf|Rar!|.{257}ustar": "a 7z, rar or tar archive",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image",
    rb"(\xef\xbb\xbf)?\s*(?i:<!doctype html|<html|<table)": "an HTML page",
    rb"(\xef\xbb\xbf)?\s*<(\?xml|\w+[^<>\n]*>\s*<)": "XML",
    rb"(\xef\xbb\xbf)?\s*(\[\s*[\[{]|\{\s*\")": "JSON",
    rb"\{\\rtf": "an RTF document",
}


def other_format(label: str, what: str) -> InputError:
    return InputError(f"{label}: is {what}; save it as CSV (plain or gzipped), xlsx or Parquet")


def refuse_other_formats(data: bytes, label: str) -> None:
    for start, what in _REFUSED.items():
        if re.match(start, data[:1000], re.DOTALL):
            raise other_format(label, what)


def gunzipped(data: bytes, label: str) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            unpacked = stream.read(limits.FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{label}: is a damaged or unfinished gzip file; compress it again") from None
    if len(unpacked) > limits.FILE_BYTES:
        raise unpacks_too_far(label)
    return unpacked


def unpacks_too_far(label: str) -> InputError:
    return InputError(f"{label}: unpacks to beyond the limit of {limits.FILE_BYTES // limits.MEGABYTE} MB; split it")
