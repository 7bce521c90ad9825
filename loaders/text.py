"""Cells as text: cleaning them, comparing them loosely, and quoting them in messages."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

# Nobody names an asset like this, so these mean "missing" in every column.
_PLACEHOLDERS = (
    "n/a", "n.a.", "n/d", "n.d.", "s/d", "s/i", "k.a.", "k. a.", "null", "<null>", "(null)", "nan", "<na>", "\\n",
    "#n/a", "#nv", "#n/d", "-", "--", "---", "–", "—", "?", "not available", "not applicable", "no data", "sin dato",
    "sin datos", "sin información", "no disponible", "não informado", "não disponível", "sem dados", "non renseigné",
    "non disponible", "keine angabe", "-999", "-9999", "-99999", "-999999", "-999.0", "-9999.0", "-99999.0",
    "-999999.0",
)  # fmt: skip
PLACEHOLDERS = frozenset(
    form for word in _PLACEHOLDERS for form in (word, word.upper(), word.title(), word.capitalize())
)
PLACEHOLDERS |= {"NaN", "k.A.", "k. A."}

_TERMINAL_CODES = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]")
_INVISIBLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff\ud800-\udfff]")
_ODD_SPACES = re.compile("[\xa0\u2000-\u200a\u202f]")
_ORDINARY_BYTES = bytes(range(32, 127)) + b"\0"
_ESCAPED = re.compile(r"'+(?:[=+\-@]|\d+$)")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])")
_WORD = re.compile(r"[^\W\d_]+|\d+")


def clean(text: str) -> str:
    """Return the text without padding or invisible characters, and with accents in their composed form."""
    if text.isascii() and text.isprintable():
        return text.strip()
    text = _INVISIBLE.sub("", _TERMINAL_CODES.sub("", text))
    return unicodedata.normalize("NFC", _ODD_SPACES.sub(" ", text)).strip()


def escape_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run. Reading the file takes it off again."""
    if _ESCAPED.match(text) or (_FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text)):
        return "'" + text
    return text


def clean_cell(text: str) -> str:
    """Clean a cell of delimited text, and undo the ways of making a spreadsheet keep it as text."""
    text = clean(text)
    if not text.startswith(("'", "=")):
        return text
    if _ESCAPED.match(text):
        return clean(text[1:])
    formula = _TEXT_FORMULA.fullmatch(text)
    return formula[1].strip() if formula else text


def clean_column(cells: np.ndarray) -> np.ndarray:
    """Apply `clean_cell` to cells that hold no NUL. Most columns need nothing, which one scan shows."""
    joined = "\0" + "\0".join(cells) + "\0"
    plain = joined.isascii() and not joined.encode().translate(None, _ORDINARY_BYTES)
    if plain and not any(edge.strip("\0") in joined and edge in joined for edge in ("\0 ", " \0", "\0'", "\0=")):
        return cells
    return per_value(cells, clean_cell)


def per_value(cells: np.ndarray, convert: Callable[[str], Any], dtype: Any = object) -> np.ndarray:
    """Convert each cell, calling `convert` once for each distinct value."""
    codes, distinct = pd.factorize(cells)
    return np.fromiter(map(convert, distinct), dtype=dtype, count=len(distinct))[codes]


def texts(values: Sequence[str]) -> np.ndarray:
    return np.array(values, dtype=object)


def repeated(text: str, count: int) -> np.ndarray:
    return np.repeat(texts([text]), count)


def is_among(cells: np.ndarray, values: frozenset[str]) -> np.ndarray:
    return np.fromiter(map(values.__contains__, cells), dtype=bool, count=len(cells))


def without_placeholders(cells: np.ndarray) -> np.ndarray:
    if PLACEHOLDERS.isdisjoint(cells):
        return cells
    return np.where(is_among(cells, PLACEHOLDERS), "", cells)


def sample(cells: np.ndarray, size: int = 200) -> list[str]:
    """Return filled cells from all over the column."""
    spread = cells[:: max(1, len(cells) // size)]
    if not all(spread):
        filled = cells[cells != ""]
        spread = filled[:: max(1, len(filled) // size)]
    return [cell for cell in spread if cell not in PLACEHOLDERS]


def without_accents(text: str) -> str:
    if text.isascii():
        return text
    return "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))


def words(text: str) -> list[str]:
    """Split into lower-case words and numbers without accents: `NomÉtab_2` gives nom, etab, 2."""
    return _WORD.findall(_CAMEL_CASE.sub(" ", without_accents(text)).casefold())


def fold(text: str) -> str:
    """Return a form that is equal for spellings that differ only in case, accents, spaces or punctuation."""
    return "".join(words(text))


def quoted(text: str, longest: int = 60) -> str:
    return repr(text if len(text) <= longest else text[: longest - 1] + "…")


def listing(items: Iterable[object], most: int = 8) -> str:
    shown = [str(item) for item in items]
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the closest choice, with a space before it, or nothing."""
    by_fold = {fold(choice): choice for choice in choices}
    closest = difflib.get_close_matches(fold(word), by_fold, n=1, cutoff=0.7)
    return f" Did you mean {quoted(by_fold[closest[0]])}?" if closest else ""
