"""Each row's class, from the user's word, a column or OpenStreetMap tags."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from resilience_graph.loaders import headers
from resilience_graph.loaders.class_words import (
    GENERATION,
    OSM_DETAILS,
    OSM_KEYS,
    class_of_tags,
    class_of_words,
    is_class_phrase,
)
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.grouping import SECTION
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.terms import option
from resilience_graph.loaders.text import did_you_mean, fold, listing, per_value, quoted, repeated, sample, texts, words

OSM_TAGS = "OpenStreetMap tags"
_SIDELINES = frozenset(headers.vocabulary("backup standby secondary other owner operator supplier"))


@dataclass
class Classes:
    names: np.ndarray  # "" where unknown
    column: str | None = None
    unknown: dict[str, int] = field(default_factory=dict)  # value: how many rows hold it


class _Meanings:
    """The classes of the rules, and the values that stand for them."""

    def __init__(self, classes: Sequence[str], class_values: Mapping[str, Sequence[str]]) -> None:
        self.classes = classes
        self.by_value = {fold(name): name for name in classes}
        stated: dict[str, str] = {}
        for word, values in class_values.items():
            name = self.require(word)
            for value in values:
                if stated.setdefault(_comparable(value), name) != name:
                    raise LoadError(f"the value {quoted(value)} is given to two classes. Give it to one.")
        self.stated = stated

    def of(self, value: str, is_fuel: bool = False) -> str:
        if stated := self.stated.get(_comparable(value)):
            return stated
        # In a column of fuels, "water" and "gas" are not the classes of those names.
        own = None if is_fuel else self.by_value.get(fold(value))
        name = own or class_of_words(value, is_fuel) or ""
        return name if name in self.classes else ""

    def is_stated_in(self, cells: np.ndarray) -> bool:
        return bool(self.stated) and any(_comparable(value) in self.stated for value in sample(cells))

    def require(self, word: str) -> str:
        name = self.by_value.get(fold(word)) or class_of_words(word)
        if name is None or name not in self.classes:
            raise LoadError(
                f"there is no class {quoted(word)}.{did_you_mean(word, self.classes)} The classes are "
                f"{listing(self.classes, 20)}; {option('rules')} can add others."
            )
        return name


def _comparable(value: str) -> str:
    return fold(value) or value


def read_classes(sheet: Sheet, column: str | None, classes: Sequence[str], options: Mapping[str, Any]) -> Classes:
    """Find the classes, and set aside the rows that have none."""
    meanings = _Meanings(classes, options.get("class_values") or {})
    default = meanings.require(word) if (word := options.get("asset_class")) else ""
    if default and column is None and not meanings.stated:
        _warn_if_overruled(sheet, meanings, default)
        return Classes(repeated(default, len(sheet)))
    if column is None:
        column, values, names = _best_column(sheet, meanings)
    else:
        values, names = sheet.columns[column], _of_column(sheet, column, meanings)
    if column == OSM_TAGS:
        sheet.also_used.update(filter(None, map(sheet.find, OSM_KEYS + OSM_DETAILS)))
    unknown = names == ""
    if default:
        return Classes(np.where(unknown, default, names), column)
    counts = dict(Counter(values[unknown & sheet.usable()]).most_common())
    if counts:
        shown = listing(f"{quoted(value) if value else 'empty'} ({count:,})" for value, count in counts.items())
        remedy = f"Give {option('asset_class')} for the whole file, or {option('class_values', 'CLASS=VALUE')}, "
        remedy += f"or {option('exclude', 'COLUMN=VALUE')}"
        if unknown.all():
            raise LoadError(
                f"no class is known: {quoted(column)} holds {shown}.{did_you_mean(next(iter(counts)), classes)} "
                f"{remedy}, or name another column with {option('columns', 'class=…')} "
                f"The classes are {listing(classes, 20)}; {option('rules')} can add others."
            )
        sheet.notices.append(f"Not known as classes in {quoted(column)}: {shown}. {remedy}.")
    sheet.set_aside(unknown & (values == ""), "it has no class")
    if "" in counts and values[0] and len(set(values)) - 1 == np.count_nonzero(values != ""):
        sheet.notices.append(f"If a class in {quoted(column)} holds for the empty cells below it too, fill it down.")
    sheet.set_aside(unknown, "its class {} is unknown", values)
    return Classes(names, column, counts)


def _warn_if_overruled(sheet: Sheet, meanings: _Meanings, default: str) -> None:
    header = sheet.find("class")
    others = {meanings.of(value) for value in set(sheet.columns[header])} - {"", default} if header else set()
    if sheet.unit == "element" and sheet.find(*OSM_KEYS):  # OpenStreetMap
        tagged = _of_tags(sheet, meanings)
        others |= set(np.where(tagged.names == "", tagged.values, tagged.names)) - {"", default}
    if others:
        sheet.notices.append(
            f"Every row is {default}, as {option('asset_class')} says, though the file also names "
            f"{listing(sorted(others))}."
        )


def _is_fuel(header: str) -> bool:
    name = re.sub(r"(?:code)?\d*$", "", fold(header))  # EIA numbers a plant's energy sources
    return name in headers.FUEL or headers.qualifiers(header, ("fuel", "combustible", "combustivel")) is not None


def _of_column(sheet: Sheet, header: str, meanings: _Meanings) -> np.ndarray:
    is_fuel = _is_fuel(header)
    cells = sheet.columns[header]
    names = per_value(cells, lambda value: meanings.of(value, is_fuel))
    if not is_fuel and (names == "").any() and _lists_fuels(cells, names):
        return np.where(names == "", per_value(cells, lambda value: meanings.of(value, True)), names)
    return names


def _lists_fuels(cells: np.ndarray, names: np.ndarray) -> bool:
    """Whether a column called Type is one of fuels: where all else is a kind of plant, `Gas` is one too."""
    kinds = set(names) - {""}
    return kinds <= set(GENERATION) and len(set(cells[names != ""])) > 1


class _Candidate(NamedTuple):
    column: str
    values: np.ndarray
    names: np.ndarray  # the values' classes

    @property
    def known_rows(self) -> int:
        return int(np.count_nonzero(self.names != ""))


def _is_cut_to(header: str, letters: str) -> bool:
    """Whether a shapefile has left one of these letters of its last word, as in `facility_t`."""
    return len(header) == 10 and header[8] in "_ " and header[9].lower() in letters


def _by_values(sheet: Sheet, meanings: _Meanings) -> list[_Candidate]:
    """The first column that holds little but names of classes, whatever it is called."""
    for header, cells in sheet.columns.items():
        found = sample(cells)
        is_other = not _SIDELINES.isdisjoint(words(header)) or headers.header_test()([header])
        if (
            not is_other
            and sum(map(is_class_phrase, found)) > 0.7 * len(found)
            and sum(map(bool, cells)) > len(cells) / 2
        ):
            sheet.notices.append(f"No header names a class, so {quoted(header)} is used, by its values.")
            return [_Candidate(header, cells, _of_column(sheet, header, meanings))]
    return []


def _likely_columns(sheet: Sheet, meanings: _Meanings) -> list[str]:
    stems = headers.CLASS + headers.DESCRIPTION
    tests: tuple[Callable[[str], bool], ...] = (
        lambda header: fold(header) in headers.CLASS,
        lambda header: _is_fuel(header) or fold(header).endswith(("type", "typ", "class")),
        lambda header: headers.qualifiers(header, stems) is not None and not _is_cut_to(header, "n"),
        lambda header: _is_cut_to(header, "tcf") or header == SECTION,
        lambda header: meanings.is_stated_in(sheet.columns[header]),
    )
    own = [header for header in sheet.columns if _SIDELINES.isdisjoint(words(header))]
    return list(dict.fromkeys(header for test in tests for header in own if test(header)))


def class_columns(sheet: Sheet, classes: Sequence[str]) -> list[str]:
    """The columns that give some row a class."""
    meanings = _Meanings(classes, {})
    return [header for header in _likely_columns(sheet, meanings) if _of_column(sheet, header, meanings).any()]


def has_class_column(sheet: Sheet, classes: Sequence[str]) -> bool:
    return bool(_likely_columns(sheet, _Meanings(classes, {})) or sheet.find(*OSM_KEYS))


def _best_column(sheet: Sheet, meanings: _Meanings) -> _Candidate:
    """Return the column that gives most rows a class."""
    found = [
        _Candidate(header, sheet.columns[header], _of_column(sheet, header, meanings))
        for header in _likely_columns(sheet, meanings)
    ]
    if standard := [one for one in found if fold(one.column) == "class" and one.known_rows]:
        return standard[0]
    if any(sheet.find(key) for key in OSM_KEYS):
        tagged = _of_tags(sheet, meanings)
        if tagged.known_rows or any(key in sheet.columns for key in OSM_KEYS):
            found.insert(0, tagged)
    if not any(one.known_rows for one in found):
        found = _by_values(sheet, meanings) or found
    if not found:
        raise LoadError(
            f"no column gives a class. Give {option('asset_class')} ({listing(meanings.classes, 20)}), or name the "
            f"column with {option('columns', 'class=…')} {sheet.column_list()}"
        )
    # A hospital's diesel does not make it a power plant.
    plain = [one for one in found if not _is_fuel(one.column)]
    not_only_plants = any(set(one.names) - {"", *GENERATION} for one in plain)
    return max(plain if not_only_plants else found, key=lambda one: one.known_rows)


def _of_tags(sheet: Sheet, meanings: _Meanings) -> _Candidate:
    present = {key: sheet.columns[header] for key in OSM_KEYS + OSM_DETAILS if (header := sheet.find(key))}
    values, names = [], []
    for cells in zip(*present.values(), strict=True):
        tags = {key: cell.lower() for key, cell in zip(present, cells, strict=True) if cell}
        main = next((key for key in OSM_KEYS if key in tags), None)
        values.append(f"{main}={tags[main]}" if main else "")
        stated = main and (meanings.stated.get(fold(values[-1])) or meanings.stated.get(fold(tags[main])))
        name = stated or class_of_tags(tags) or ""
        names.append(name if name in meanings.classes else "")
    return _Candidate(OSM_TAGS, texts(values), texts(names))
