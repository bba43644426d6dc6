"""Text as people save and type it: encodings, signs, numbers and near misses. Nothing is evaluated."""

import codecs
import math
import re
import reprlib
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from pathlib import Path

from scatter.errors import InputError
from scatter.recipes.notices import notice

MAX_FILE_BYTES = 32 * 2**20
MAX_VALUE_LENGTH = 1000
#: One slip turns a shorter name into another name, such as a unit's or an element's symbol.
_SHORTEST_HINT = 4

NUMBER = r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:(?:[eEdD]|\s*[x×*]\s*10\^|\*\^)[+-]?[0-9]+)?"
_NUMBER = re.compile(NUMBER)
_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]+(?:\.[0-9]*)?(?:[eE][+-]?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_SIGNS = str.maketrans(dict.fromkeys("−–—‐‑‒", "-") | dict.fromkeys("\u200b\ufeff\u200e\u200f\u00ad"))
# The UTF-32 marks come first because the little-endian one begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80


def shown(value: object) -> str:
    """A typed value, quoted and cut to fit in a message."""
    return _SHORT.repr(value)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put a key, file or line in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def read_text(path: Path) -> str:
    """A text file in UTF-8, UTF-16, UTF-32 or Windows-1252, with `\\n` for every kind of line end."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file.")
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"{path} is over the limit of {MAX_FILE_BYTES // 2**20} MB. "
            "Check that it is the right file, or keep fewer frames."
        )
    text = _decode(data).replace("\ufeff", "").rstrip("\x1a\0")
    if stray := re.search(r"[^\r\n]{0,30}[\udc80-\udcff][^\r\n]{0,30}", text) if not text.isascii() else None:
        # Byte by byte, so that one pasted Windows character does not garble a file that is otherwise UTF-8.
        text = text.translate(_WINDOWS_1252)
        notice(
            f"{path.name} is not UTF-8, and its code page was guessed to be Windows-1252, which gives "
            f"{shown(stray[0].translate(_WINDOWS_1252))}. If that is not what it says, save it as UTF-8."
        )
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text.")
    if not text.strip():
        raise InputError(f"{path} is empty. Check that it was saved.")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r\n" in text else text.replace("\r", "\n")


def _decode(data: bytes) -> str:
    """Decode a file's bytes as Unicode. Bytes that cannot be decoded become surrogates."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    # Unmarked UTF-16 shows itself by the zero byte beside each ASCII letter.
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[offset::2].count(0) > len(data) / 4:
            return data.decode(encoding, errors="replace")
    return data.decode("utf-8", errors="surrogateescape")


def plain(text: str) -> str:
    """Normalise signs, digits and spaces to ASCII. Superscripts gain a `^` and subscripts a `_`: 10³ is not 103."""
    if not text.isascii():
        text = re.sub("[⁰¹²³⁴-⁹⁺⁻]+", r"^\g<0>", text)
        text = re.sub("[₀-₉]+", r"_\g<0>", text)
        text = unicodedata.normalize("NFKC", text.replace("º", "°")).translate(_SIGNS)
    return " ".join(text.split())


def typed(value: object, example: str, longest: int = MAX_VALUE_LENGTH) -> str:
    """Check that a value is a text of at most `longest` characters, and return it normalised by `plain`."""
    if not isinstance(value, str):
        raise InputError(f"Cannot read {shown(value)}. Write text such as {example}.")
    if len(value) > longest:
        raise InputError(
            f"Cannot read {shown(value)}: it has over {longest:,} characters. Write text such as {example}."
        )
    return plain(value)


def is_number(text: str) -> bool:
    """Whether plain text has the form of a number."""
    return _NUMBER.fullmatch(text) is not None


def column_number(text: str) -> float:
    """A finite number in a file's column, where a comma can only be a decimal comma."""
    if not _PLAIN_NUMBER.fullmatch(text):
        if not is_number(text):
            raise InputError(f"{shown(text)} is not a finite number. Write one such as 1.5 or 2e-3.")
        text = re.sub(r"[dD]|\s*[x×*]\s*10\^|\*\^", "e", text).replace(",", ".")
    value = float(text)
    if not math.isfinite(value):
        raise InputError(f"{shown(text)} is too large. Write a finite number.")
    return value


def number(value: object) -> float:
    """A finite number, given as one or typed: `1.5`, `1,5`, `−2`, `1.0D-3`, `2×10³`, `2*^3`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            return column_number(repr(float(value)))
        except OverflowError:
            raise InputError("The number is too large. Write a finite number.") from None
    text = typed(value, "1.5")
    if _MAYBE_THOUSANDS.fullmatch(text):
        raise InputError(
            f"The comma in {text} is ambiguous. Write {text.replace(',', '')} or {text.replace(',', '.')}."
        )
    return column_number(text)


def integer(value: object, minimum: int | None = None) -> int:
    """A whole number, which may be written `1e6`."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        whole = int(value)
    elif isinstance(value, str) and re.fullmatch(r"[+-]?[0-9]{1,100}", value):
        whole = int(value)  # A long seed would lose digits as a float.
    elif (real := number(value)).is_integer():
        whole = int(real)
    else:
        raise InputError(f"{shown(value)} is not a whole number. Round it.")
    if minimum is not None and whole < minimum:
        raise InputError(f"{whole} is too small. Use {minimum} or more.")
    return whole


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return ` Did you mean …?` if `word` is a mistyping of exactly one of `known`, and otherwise an empty string."""
    meant = {name.lower(): name for name in known if _is_mistyped(word.lower(), name.lower())}
    return f" Did you mean {meant.popitem()[1]!r}?" if len(meant) == 1 else ""


def _is_mistyped(word: str, name: str) -> bool:
    """Whether `word` is `name` but for punctuation and one letter that is dropped, added or swapped with the next.

    Mere likeness is not enough, since like words differ in meaning: chloride and chlorine, ethanol and methanol, GeV
    and eV. So no letter may be replaced, no digit or first letter may change, and the only
    letters that may be added are a repeated one and a plural's s.
    """
    word, name = (re.sub("[-_ ]", "", each) for each in (word, name))
    if len(name) < _SHORTEST_HINT:
        return False
    slips = {name, name + "s"}
    for place in (index for index in range(1, len(name)) if name[index].isalpha()):
        before, letter, after = name[:place], name[place], name[place + 1 :]
        slips |= {before + after, before + 2 * letter + after}
        if after[:1].isalpha():
            slips.add(before + after[0] + letter + after[1:])
    return word in slips


def choice(value: object, choices: tuple[str, ...]) -> str:
    """One of `choices`, in any letter case and with spaces or underscores for hyphens."""
    word = re.sub("[ _]", "-", typed(value, repr(choices[0])).lower())
    if word not in choices:
        raise InputError(f"{shown(value)} is not known.{suggestion(word, choices)} Choose from {', '.join(choices)}.")
    return word


def label(value: object) -> str:
    """A name for display: any printable text, on one line."""
    text = " ".join(value.split()) if isinstance(value, str) else ""
    if not text or len(text) > 255 or any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text):
        raise InputError(f"{shown(value)} cannot be a name. Use 1 to 255 printable characters, in quotes.")
    return text
