"""A file's text, in whichever encoding it was saved."""

import codecs
import re

from scengen.errors import InputError

# The 32-bit marks come first, because one of them starts with a 16-bit one.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
_SAMPLE_BYTES = 65536


def as_utf8(data: bytes, label: str, declared: str | None = None) -> tuple[bytes, str, bool]:
    """The text as UTF-8 without a byte-order mark, the encoding it was in, and whether that is a guess."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    encoding, guessed = marked or declared or _unmarked_utf16(data) or "utf-8", False
    if b"\0" in data and not encoding.lower().replace("_", "-").startswith(("utf-16", "utf-32", "utf16", "utf32")):
        raise InputError(f"{label}: is not a text file (it holds zero bytes); save it as UTF-8 text")
    if encoding != "utf-8" or not data.isascii():
        try:
            text = data.decode(encoding)
        except UnicodeError as error:
            if encoding != "utf-8" or declared:
                raise InputError(f"{label}: is not valid {encoding} ({error}); save it as UTF-8") from None
            encoding, guessed = _code_page(data), True
            text = _western(data) if encoding == "cp1252" else data.decode(encoding, errors="backslashreplace")
        data = text.lstrip("\ufeff").encode(errors="backslashreplace")
    return data.removesuffix(b"\x1a"), encoding, guessed


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _western(data: bytes) -> str:
    """Rows pasted together may mix UTF-8 with the code page, so only what is not UTF-8 is read in it."""
    letters = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
    return data.decode(errors="surrogateescape").translate(letters)


def _code_page(data: bytes) -> str:
    # Western text has lone accents, too few for statistics to go on. Other scripts come in runs.
    run = re.search(rb"[\x80-\xff]{4}", data[: 16 * _SAMPLE_BYTES])
    if not run:
        return "cp1252"
    from charset_normalizer import from_bytes

    start = data.rfind(b"\n", 0, run.start()) + 1
    best = from_bytes(data[start : start + _SAMPLE_BYTES], cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
