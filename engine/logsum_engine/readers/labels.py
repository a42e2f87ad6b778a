"""What the text of one cell means: a blank, a number or a label."""

import datetime
import decimal
import math
import numbers
import re
import unicodedata

from logsum_engine.readers.notes import Note, noted, split_note

# Letter case counts, and "None" is absent, because "Nan" can be an id and "None" an alternative.
BLANKS = ("", ".", "NA", "N/A", "n/a", "#N/A", "#NULL!", "NaN", "nan", "NULL", "null", "<NA>", "NaT", "\\N")
PADDING = "\0 \t\n\r\v\f\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
LARGEST_EXACT = 2**53  # floats skip whole numbers from here on
EXCEL_ROUNDED = r"^[1-9]\.[0-9]{1,5}E\+1[1-5]$"  # how Excel saves a number of twelve digits or more to CSV

# The true minus sign, and the full-width digits and signs of East Asian keyboards.
_TYPESET = {0x2212: ord("-")} | {ord(character) + 0xFEE0: ord(character) for character in "0123456789.+-"}
_BLANK_NUMBERS = {blank.casefold() for blank in BLANKS} | {"none"}
_TRUTHS = {"true": "1", "false": "0", "wahr": "1", "falsch": "0", "vrai": "1", "faux": "0"}
_ANSWERS = {"yes": "1", "no": "0"}
_FLAGS = _TRUTHS | _ANSWERS | {"y": "1", "n": "0", "t": "1", "f": "0"}
_NUMBER = re.compile(r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d++)?|inf|infinity)", re.IGNORECASE)
_SPACED_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}(?:[ '\xa0\u2009\u2019\u202f]\d{3})++(?:\.\d++)?")
_WHOLE = re.compile(r"(-?)\+?(0|[1-9][0-9]*+)(?:\.0*+)?")
# A bare 12e3 is left alone, because hexadecimal ids look like that.
_SCIENTIFIC = re.compile(r"[+-]?[0-9]++(?:\.[0-9]*+e[+-]?|e[+-])[0-9]++", re.IGNORECASE)


class AliasedLabel(str):
    """A code that a model may also name by its value label."""

    alias: str


def trimmed(text: str) -> str:
    text = text.strip(PADDING)
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def parse_number(text: str) -> float:
    """NaN for a blank. Raises ValueError for text that is no number."""
    folded = text.strip(PADDING).casefold().translate(_TYPESET)
    if folded in _BLANK_NUMBERS:
        return math.nan
    if _SPACED_NUMBER.fullmatch(folded):
        folded = re.sub(r"[^\d.+-]", "", folded)
    folded = _FLAGS.get(folded, folded)
    if not _NUMBER.fullmatch(folded):
        raise ValueError(text)
    return float(folded)


def is_rounded_id(label: str) -> bool:
    """Whether a canonical label came from a number that was saved without all its digits."""
    return "e+" in label and bool(_SCIENTIFIC.fullmatch(label))


def canonical_label(value: object) -> str:
    """The one spelling of a value: 1, 1.0, " 1.0" and True all give "1". Letter case and leading zeros are kept."""
    text = trimmed(split_note(cell_text(value) or "")[0])
    if not text.isascii() and _NUMBER.fullmatch(text.translate(_TYPESET)):
        text = text.translate(_TYPESET)
    if _SCIENTIFIC.fullmatch(text):
        number = float(text)
        rounded = abs(number) >= LARGEST_EXACT or re.match(EXCEL_ROUNDED, text)
        text = f"{number:.17e}" if rounded else repr(number)
    if whole := _WHOLE.fullmatch(text):
        return "0" if whole[2] == "0" else whole[1] + whole[2]
    return _TRUTHS.get(text.lower(), text)


def spellings(label: str) -> tuple[str, ...]:
    """The casefolded texts by which a model may name a label, its own first."""
    forms = [label.casefold()]
    if isinstance(label, AliasedLabel):
        forms.append(canonical_label(label.alias).casefold())
    forms += map(_as_typed_plainly, list(forms))
    if forms[0] in _ANSWERS:
        forms.append(_ANSWERS[forms[0]])
    elif _NUMBER.fullmatch(label) and abs(float(label)) < LARGEST_EXACT:
        forms.append(canonical_label(float(label)))
    return tuple(dict.fromkeys(forms))


def _as_typed_plainly(text: str) -> str:
    """Without full-width letters, odd or doubled spaces, and a full stop after the last word."""
    plain = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    return plain[:-1] if plain.endswith(".") and plain[-2:-1].isalpha() else plain


def cell_text(value: object, decimal_mark: str = ".") -> str | None:
    """Any Python object as text that means the same, or None for a blank."""
    try:
        return _cell_text(value, decimal_mark)
    except (ValueError, ArithmeticError, TypeError):
        return noted(type(value).__name__, Note.OBJECT)


def _cell_text(value: object, decimal_mark: str) -> str | None:
    if isinstance(value, str):
        return value if value.isascii() else value.encode("utf-8", "backslashreplace").decode()
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, bool) or type(value).__name__ in ("bool", "bool_"):
        return "TRUE" if value else "FALSE"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, decimal.Decimal) and value.is_finite():
        return str(value).replace(".", decimal_mark)
    if isinstance(value, numbers.Real | decimal.Decimal):
        number = float(value)
        text = f"{number:.17e}" if abs(number) >= LARGEST_EXACT else repr(number)
        return None if math.isnan(number) else text.replace(".", decimal_mark)
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=None).isoformat(" ")
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        minutes, rest = divmod(abs(value), datetime.timedelta(minutes=1))
        sign = "-" if value.days < 0 else ""
        fraction = f".{rest.microseconds:06}" if rest.microseconds else ""
        return f"{sign}{minutes // 60:02}:{minutes % 60:02}:{rest.seconds:02}{fraction}"
    if isinstance(value, bytes):
        return value.decode("utf-8")
    if type(value).__name__ in ("UUID", "Interval", "Period"):
        return str(value)
    raise TypeError
