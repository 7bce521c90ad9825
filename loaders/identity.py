"""Who each row is: its source, its id and its name."""

import hashlib
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from resilience_graph.loaders import headers
from resilience_graph.loaders.class_words import is_class_phrase
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.files import stem
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.terms import option
from resilience_graph.loaders.text import clean, fold, quoted, sample, texts, without_placeholders

_STANDARD_COLUMNS = ("source", "id", "name", "class", "latitude", "longitude")
_REGISTER_WORDS = {"world", "national", "index", "register", "unique"}
_CODE = re.compile(r"[A-Za-z][\w.-]*\d[\w.-]*")
_WHOLE_FLOAT = re.compile(r"(-?\d+)[.,]0+")
_SHORT_EXPONENT = re.compile(r"\d(?:\.\d+)?[eE](?:\+0?\d|\+10)")
_FRACTION = re.compile(r"-?\d+[.,]\d*[1-9]\d*")
_ROUNDED_BY_SPREADSHEET = re.compile(r"\d(?:[.,]\d{1,5})?E\+[1-9]\d")  # what becomes of twelve digits or more
_LEAST_DISTINCT = 0.9  # of a likely column's ids; below it, the column is somebody else's id
_LEAST_NAMES = 0.7  # of a column's cells are different words


def source_name(path: Path, given: str | None) -> str:
    if given is None:
        return clean(stem(path).encode(errors="surrogateescape").decode(errors="replace")).replace(":", "_") or "file"
    if ":" in given or not clean(given):
        raise LoadError(f"{quoted(given)} cannot name a source, because keys are source:id. Use a word with no colon.")
    return clean(given)


def source_column(sheet: Sheet) -> str | None:
    """Return the column that names each row's inventory. Many publishers' SOURCE only says who surveyed the row."""
    header = sheet.find("source")
    if header is None or sheet.find("id") is None or sheet.find("class") is None:
        return None
    values = sample(sheet.columns[header])
    # `check --out` writes the source first, and there it may be any file's stem.
    written_by_check = tuple(map(fold, sheet.columns))[: len(_STANDARD_COLUMNS)] == _STANDARD_COLUMNS
    is_name = re.compile(r"[^:]+" if written_by_check else r"[\w.-]+").fullmatch
    return header if 2 * sum(is_name(value) is not None for value in values) > len(values) else None


def whole_id(text: str) -> str:
    """Undo what a spreadsheet does to a whole number: 12.0 and 1.2E+01 are 12."""
    if _SHORT_EXPONENT.fullmatch(text) and float(text).is_integer():
        return str(int(float(text)))
    whole = _WHOLE_FLOAT.fullmatch(text)
    return whole[1] if whole else text


def read_ids(sheet: Sheet, header: str) -> np.ndarray:
    """Return a column as ids, and set aside the rows whose id a spreadsheet has rounded away."""
    ids = _as_ids(sheet.columns[header])
    if "E+" in "".join(ids):
        rounded = np.array([bool(_ROUNDED_BY_SPREADSHEET.fullmatch(cell)) for cell in ids])
        sheet.set_aside(rounded, "a spreadsheet rounded its id to {}; export that column as text", ids)
        sheet.garbled.update(np.flatnonzero(rounded).tolist())
    return ids


def _as_ids(cells: np.ndarray) -> np.ndarray:
    ids = without_placeholders(cells)
    joined = "".join(ids)
    # Where 1.1 is an id, 1.0 is one too.
    if any(sign in joined for sign in (".0", ",0", "+")) and not any(map(_FRACTION.fullmatch, ids)):
        return texts([whole_id(cell) for cell in ids])
    return ids


def id_column(sheet: Sheet, sources: np.ndarray, taken: Sequence[str] = (), for_areas: bool = False) -> str | None:
    """Choose the likeliest column whose values tell the rows apart."""
    for header, likely in _id_candidates(sheet, for_areas):
        if header in taken:
            continue
        ids = _as_ids(sheet.columns[header])
        given = (ids != "") & sheet.usable()
        if not given.any() or (given.sum() < _LEAST_DISTINCT * sheet.usable().sum() and fold(header) != "id"):
            continue
        clashes = _clashes(sheet, sources, ids, given)
        if clashes <= (max(1, (1 - _LEAST_DISTINCT) * given.sum()) if likely else 0):
            if not likely and _counts_rows(ids):
                sheet.notices.append(
                    f"The ids in {quoted(header)} only count the rows, so another edition may number them anew."
                )
            return header
        if likely:
            sheet.notices.append(
                f"Column {quoted(header)} is not taken as the id: {clashes:,} different rows repeat its values. "
                f"If ids restart in each network, name that column with {option('columns', 'source=…')}"
            )
    return None


def _clashes(sheet: Sheet, sources: np.ndarray, ids: np.ndarray, given: np.ndarray) -> int:
    """Count the rows that reuse an id without being a repeat of its row."""
    shared = np.flatnonzero(given)[
        pd.Series((sources + ":" + ids)[given], dtype=object).duplicated(keep=False).to_numpy()
    ]
    cells = [cells[shared] for header, cells in sheet.columns.items() if fold(header) not in headers.ROW_NUMBER]
    if sheet.geometry is not None:
        cells.append(sheet.geometry[shared])
    keys = list(zip(sources[shared], ids[shared], strict=True))
    return len(set(zip(keys, *cells, strict=True))) - len(set(keys))


def likely_ids(sheet: Sheet) -> list[str]:
    return [header for header, likely in _id_candidates(sheet, False) if likely or fold(header) in headers.CODE]


def _id_candidates(sheet: Sheet, for_areas: bool) -> Iterator[tuple[str, bool]]:
    """Yield possible id columns, best first, and whether each is so likely that a few clashes are the rows' fault."""
    folded = {header: fold(header) for header in sheet.columns}
    own_words = headers.ASSET_WORDS | (headers.AREA_WORDS if for_areas else set())
    other_words = headers.OTHER_WORDS - own_words
    beside = {
        header: headers.qualifiers(header, ("id", "fid", "uid", "idnr", *headers.CODE)) for header in sheet.columns
    }
    qualified = {header: set(rest) for header, rest in beside.items() if rest and other_words.isdisjoint(rest)}

    def named(names: Sequence[str]) -> list[str]:
        return [header for name in names for header in folded if folded[header] == name]

    likely = named(headers.ID) + [header for header, rest in qualified.items() if rest <= own_words]
    possible = named(headers.REGISTERS + headers.CODE)
    possible += [
        header for header, rest in qualified.items() if rest & own_words and rest - own_words <= _REGISTER_WORDS
    ]
    possible += [header for header in folded if headers.qualifiers(header, headers.REGISTERS) is not None]
    possible += named(headers.ROW_NUMBER)
    possible += [header for header in folded if headers.qualifiers(header, ("fid", "row")) is not None]
    possible += named(("globalid", "featureid"))
    possible += [header for header in qualified if headers.qualifiers(header, ("id", "uid")) is not None]
    possible += [header for header in qualified if all(map(_CODE.fullmatch, sample(sheet.columns[header])))]
    possible.sort(key=lambda header: folded[header] in headers.CODE and _counts_rows(sheet.columns[header]))
    yield from ((header, header in likely) for header in dict.fromkeys(likely + possible))


def _counts_rows(cells: np.ndarray) -> bool:
    return len(cells) > 2 and any(
        all(cell == str(number) for number, cell in enumerate(cells, start)) for start in (0, 1)
    )


def name_column(sheet: Sheet, for_areas: bool = False) -> str | None:
    own_words = headers.ASSET_WORDS | (headers.AREA_WORDS if for_areas else set())
    ranks = {}
    for header, cells in sheet.columns.items():
        rest = headers.qualifiers(header, headers.NAME)
        if rest is None or not (headers.OTHER_WORDS - own_words).isdisjoint(rest) or not (found := sample(cells)):
            continue
        if rest and all(map(str.isdigit, found)):  # FACILITY_N may be short for number
            continue
        plain = headers.NAME.index(fold(header)) if fold(header) in headers.NAME else len(headers.NAME)
        variety = len(set(found)) / len(found)
        if not rest or set(rest) & own_words or variety > 0.5:
            ranks[header] = (bool(rest), not set(rest) <= own_words, not set(rest) & own_words, plain, -variety, header)
    if ranks:
        return min(ranks, key=ranks.__getitem__)
    if foreign := sheet.find(*headers.FOREIGN_NAME):
        return foreign
    # A column called Hospital or Municipio holds their names, if it holds words that vary.
    for header, cells in sheet.columns.items():
        found = sample(cells) if fold(header) in (headers.AREA_WORDS if for_areas else own_words) else []
        if 2 * len({cell for cell in found if not re.search(r"\d", cell)}) > len(found):
            return header
    return None


def name_by_values(sheet: Sheet, taken: Collection[str]) -> str | None:
    """Under headers in an unknown language, the names are the first column of words that seldom repeat."""
    for header, cells in sheet.columns.items():
        found = [] if header in taken or headers.is_plain_id(header) else sample(cells)
        names = {cell for cell in found if 2 * sum(map(str.isalpha, cell)) > len(cell) and not _CODE.fullmatch(cell)}
        if found and len(names) >= _LEAST_NAMES * len(found) and not all(map(is_class_phrase, names)):
            sheet.notices.append(
                f"No header is known to mean a name, so {quoted(header)} is used, by its values. "
                f"Choose another with {option('columns', 'name=…')}"
            )
            return header
    return None


def derived_id(*parts: object) -> str:
    """Return an id that depends on the row alone. Its letter keeps spreadsheets from taking it for a number."""
    return "x" + hashlib.blake2b("\0".join(map(str, parts)).encode(), digest_size=6).hexdigest()
