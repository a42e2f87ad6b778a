"""Tells how a text file is encoded, and decodes it."""

import codecs
import re

from logsum_engine.core.errors import ModelError

# UTF-32 comes first, because its little-endian mark starts like UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Text in another code page, read as Windows-1252, shows rare signs or long runs of accented letters.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7fÀ-ÏÑ-ÖØ-Üß-ïñ-öø-üœŒ€£°§µ\xa0\xab\xbb\xb4\u2013\u2014\u2018\u2019\u201c-\u201e\u2026ªº]"
    r"|[À-ü]{3}|(?<![A-Za-z])[À-ü]{2}(?![A-Za-z])|£[^\W\d]|[^\W\d]£|[a-z][À-Ü]"
)


def utf16_or_utf32(start: bytes) -> str | None:
    """UTF-16 or UTF-32 where a file's first bytes show it, by a mark or by their zero bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:4096:2], start[1:4096:2]
    # In UTF-16 every other byte of a digit or a Latin letter is zero. The margins leave room for other scripts.
    if odd.count(0) > len(odd) / 3 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 3 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return None


def decode_unmarked(data: bytes) -> tuple[str, bool]:
    """UTF-8, or else Windows-1252. The flag is false where the result reads like neither."""
    try:
        return data.decode("utf-8"), True
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
        return text, not _NOT_WESTERN.search(text)


def decode_text(data: bytes, what: str) -> str:
    """The text of a model, scenario or values file, with plain line ends. `what` names the file in messages."""
    encoding = utf16_or_utf32(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        text, plausible = decode_unmarked(data)
        if encoding or not plausible:
            line = data[: error.start].decode(encoding or "utf-8", errors="replace").count("\n") + 1
            raise ModelError(
                f"{what}, line {line}: the text is not valid {(encoding or 'utf-8').upper()}. Save the file as UTF-8."
            ) from None
    if "\0" in text:
        raise ModelError(f"{what} is not a text file: it holds zero bytes. Check the path, or save it as UTF-8 text.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
