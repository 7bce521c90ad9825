"""A survey's sheet: writing its blanks, and reading what was filled in as stated fact."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, about, log, log_notices
from resilience_graph.inputs.dependency_rows import DependencyReading
from resilience_graph.inputs.ends import AssetFinder
from resilience_graph.inputs.reading import open_sheet
from resilience_graph.inputs.spreadsheet import write_csv
from resilience_graph.loaders import identity
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.numbers import parse_number
from resilience_graph.loaders.rows import account, without_excluded
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.model.answers import (
    DEPENDENCY,
    JOIN,
    KINDS,
    PLURALS,
    RATING,
    LinkAnswer,
    answered_cells,
    with_cells,
)
from resilience_graph.model.names import AMBIGUOUS
from resilience_graph.summary import Summary
from resilience_graph.words import counted, listed, option

RIGHT, WRONG, NONE = "right", "wrong", "none"
_WORDS = {
    **dict.fromkeys(["right", "right as guessed", "as guessed", "yes", "y", "ok", "true", "correct"], RIGHT),
    **dict.fromkeys(["wrong", "no", "n", "false", "incorrect"], WRONG),
    **dict.fromkeys(["", "?", "-", "unknown", "n/a", "not checked", "tbd"], ""),
    "none": NONE,
}
_HOW = {
    DEPENDENCY: "right, the true supplier, wrong (if that is unknown) or none (if it has no supplier)",
    JOIN: "right, the true end in place of the supplier, or none (if it joins nothing there)",
    RATING: "right, the true rating or none (if it has no limit)",
}
_READ = ["kind", "service", "asset", "supplier", "link", "answer", "as_guessed"]
_SIGNS = ("guess", "alternative", "answer", "as_guessed", "fill_in_with", "changes_worst_set")
_OPTIONS = ("source", "layer", "encoding", "exclude", "decimal", "strict", "rejects")
_TWO_WAYS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_MOST_FAULTS = 20


@dataclass(frozen=True)
class _Row:
    """One that has an answer. Its names are as written."""

    line: int
    kind: str
    service: str
    asset: str
    supplier: str
    link: str
    word: str | None  # right, wrong or none; or None where the answer is a name or a number
    answer: str
    splits: Mapping[str, float]  # for a dependency that is right, by supplier
    rating: float | None


class SheetReading(DependencyReading):
    """A filled survey sheet. `table` has its dependencies, and `corrected` applies its joins and ratings."""

    _rows: tuple[_Row, ...]

    @property
    def meaning(self) -> str:
        kinds = [row.kind for row in self._rows]
        if not kinds:
            return "It is a survey's sheet with no answer filled in, so it states nothing."
        stated = [counted(kinds.count(kind), kind, PLURALS[kind]) for kind in KINDS if kind in kinds]
        right = sum(row.word == RIGHT for row in self._rows)
        blank = f" The {counted(self.excluded, 'row')} with no answer will stay as guessed." * bool(self.excluded)
        return f"It is a survey's sheet, and states {listed(stated)}: {right or 'none'} right as guessed.{blank}"

    @property
    def unused_columns(self) -> list[str]:
        return []  # the others are for people to read

    def log(self) -> None:
        log.info("%s: %s", self.path.name, self.meaning)
        log_notices(self.path, self.notices)

    def resolved(self, assets: pd.DataFrame) -> pd.DataFrame:
        names, stated = _Names(self, assets), []
        for row in self._of(DEPENDENCY):
            asset = names.key(row, row.asset)
            for supplier, share, split in _statements(row, names.several(row) if row.word is None else []):
                if (key := names.key(row, supplier)) and key == asset:
                    names.fault(row, f"{key} cannot be its own supplier. If it needs no other, write none.")
                stated.append((asset, key, row.service, share, split, row.line))
        names.refuse_faults()
        return _table(stated)

    def answered_assets(self, assets: pd.DataFrame) -> list[str]:
        return self.resolved(assets)["asset"].tolist()

    def link_answers(self, assets: pd.DataFrame) -> list[LinkAnswer]:
        names, answers = _Names(self, assets), []
        for row in self._of(JOIN, RATING):
            link, near, far = (names.key(row, text) for text in (row.link, row.asset, row.supplier))
            truth: list[str] = []
            if row.kind == JOIN:
                named = names.several(row) if row.word is None else [far if row.word == RIGHT else near]
                truth = [near, *named][-2:]
                if len(named) > 2 or (row.word is None and truth[0] and truth[0] == truth[1]):
                    names.fault(row, "a link has two different ends. Give the far one, or both with ; between them.")
                for key in filter(names.ends_of, truth):
                    names.fault(row, f"{key} is a link, and no link ends on another. Give a site or a junction.")
            true_near, true_far = truth or (None, None)
            answer = LinkAnswer(link, row.kind, near, far, true_near, true_far, row.rating)
            if link and near and far and not answer.fits(names.ends_of(link)):
                names.fault(row, f"{link} is no link to {near} or {far} now. Empty its answer, and survey again.")
            answers.append(answer)
        names.refuse_faults()
        return answers

    def corrected(self, assets: pd.DataFrame) -> pd.DataFrame:
        """Return a table of assets and links, with the ends and ratings that the sheet states."""
        keyed = assets if "key" in assets else assets.assign(key=assets["source"] + ":" + assets["id"])
        return with_cells(keyed, answered_cells(keyed, self.link_answers(keyed))[0])

    def warn_of_links(self) -> None:
        """For a caller that takes only the dependencies."""
        if count := len(self._of(JOIN, RATING)):
            log.warning(
                "%s: Its %s left out of a table of dependencies. Apply them with check(path).corrected(assets).",
                *(self.path.name, counted(count, "join or rating is", "joins and ratings are")),
            )

    def _of(self, *kinds: str) -> list[_Row]:
        return [row for row in self._rows if row.kind in kinds]

    def _summary(self) -> Summary:
        return Summary(f"{self.path.name} ({self.format})", (self.meaning,), notes=self.notices)


class _Names:
    """Finds the assets that rows name, and gathers all that is wrong with them."""

    def __init__(self, sheet: SheetReading, assets: pd.DataFrame) -> None:
        self._sheet, self._assets, self._faults = sheet, assets.reset_index(drop=True), dict[str, None]()
        self._finder = AssetFinder(self._assets)

    def _find(self, text: str, like: str = "") -> int:
        """A name that several assets share means the one of the class that was guessed."""
        row = int(self._finder.find(pd.Series([text]))[0])
        if row == AMBIGUOUS and like and (guessed := self._find(like)) >= 0:
            alike = self._assets[self._assets["class"] == self._assets["class"][guessed]]
            found = AssetFinder(alike.reset_index(drop=True)).find(pd.Series([text]))[0]
            return int(alike.index[found]) if found >= 0 else row
        return row

    def key(self, row: _Row, text: str, like: str = "") -> str:
        if (found := self._find(text, like)) >= 0:
            return str(self._finder.keys.iloc[found])
        self.fault(row, self._finder.complaint(text) + f" The answer can be {_HOW[row.kind]}." * bool(like))
        return ""

    def several(self, row: _Row) -> list[str]:
        """The keys in the answer. A name may come with its key in brackets, as the sheet itself writes it."""
        texts = [row.answer] if self._find(row.answer, row.supplier) >= 0 else re.split(r"[;\n]", row.answer)
        keys = []
        for text in filter(None, map(str.strip, texts)):
            bracketed = re.search(r"\(([^()]+:[^()]+)\)$", text)
            keys.append(self.key(row, bracketed[1] if bracketed and self._find(text) < 0 else text, row.supplier))
        return list(dict.fromkeys(keys)) or [self.key(row, row.answer, row.supplier)]

    def ends_of(self, key: str) -> list[str]:
        ends = self._assets[self._finder.keys == key].reindex(columns=["from", "to"]).to_numpy().ravel()
        return [end for end in ends if isinstance(end, str)]

    def fault(self, row: _Row, cause: str) -> None:
        self._faults[f"{self._sheet.unit} {row.line}: {cause}"] = None

    def refuse_faults(self) -> None:
        if self._faults:
            raise ResilienceError(f"{self._sheet.path}: {_all_of(list(self._faults))}")


def _all_of(faults: list[str]) -> str:
    more = [f"And {len(faults) - _MOST_FAULTS:,} more."] * (len(faults) > _MOST_FAULTS)
    return faults[0] if len(faults) == 1 else "\n  ".join(["Nothing is taken from it.", *faults[:_MOST_FAULTS], *more])


def _statements(row: _Row, named: list[str]) -> Iterator[tuple[str, float, float]]:
    """Supplier, share and split. A share of 0 rules one supplier out; with a split of 0 too, all of them."""
    if row.word in (WRONG, NONE):
        yield row.supplier, 0.0, 0.0 if row.word == NONE else math.nan
    for supplier, split in row.splits.items():
        yield supplier, math.nan, split
    for supplier in filter(None, named):
        yield supplier, math.nan, math.nan


def _table(rows: list[tuple[Any, ...]]) -> pd.DataFrame:
    types = {"asset": "str", "supplier": "str", "service": "str", "share": "float", "split": "float", "line": "int"}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def is_survey(sheet: Sheet) -> bool:
    """Even if it is damaged: read as plain dependencies, its guesses would all become facts."""
    return sum(sheet.find(name) is not None for name in _SIGNS) >= 2


def sheet_reading(whole: Sheet, path: Path, options: Mapping[str, Any]) -> SheetReading:
    with about(path):
        if idle := [option(name) for name, value in options.items() if value and name not in _OPTIONS]:
            raise LoadError(f"it is a survey's sheet, whose rows say what they mean. Leave out {listed(idle)}.")
        if lacking := [name for name in _READ if whole.find(name) is None and name in ("kind", "answer", "asset")]:
            raise LoadError(f"it is a survey's sheet, but has lost its column {listed(lacking)}. Put that back.")
        sheet = without_excluded(whole, options.get("exclude")) if len(whole) else whole
        sheet.refuse_faults()
        rows = _rows(sheet, options.get("decimal"))
        source = identity.source_name(path, options.get("source"))
    stated = [
        (row.asset, supplier, row.service, share, split, row.line)
        for row in rows
        if row.kind == DEPENDENCY
        for supplier, share, split in _statements(row, [row.answer] * (row.word is None))
    ]
    answered = sheet.only(np.isin(sheet.lines, [row.line for row in rows]))
    return SheetReading(
        table=_table(stated),
        source=source,
        source_named=options.get("source") is not None,
        columns={},
        **account(whole, answered, np.zeros(len(answered), np.bool_)),
        direction="asset-needs-supplier",
        away_from=(),
        path=path,
        rejects_file=None,
        _rows=tuple(rows),
    )


def _cells(sheet: Sheet) -> pd.DataFrame:
    return pd.DataFrame({name: sheet.columns.get(sheet.find(name) or "", "") for name in _READ}, range(len(sheet)))


def _word(answer: str) -> str | None:
    return _WORDS.get(" ".join(answer.casefold().split()).rstrip(".!"))


def _rows(sheet: Sheet, decimal: str | None) -> list[_Row]:
    rows, faults, first = [], [], dict[tuple[str, ...], _Row]()
    for line, cells in zip(sheet.lines.tolist(), _cells(sheet).to_dict("records"), strict=True):
        if (word := _word(cells["answer"])) == "":
            continue
        try:
            rows.append(row := _row(line, cells, word, decimal))
        except ValueError as error:
            faults.append(f"{sheet.unit} {line}: {error}")
            continue
        earlier = first.setdefault((row.kind, row.link or row.asset, row.service), row) if word != WRONG else row
        if (earlier.word or earlier.answer) != (word or row.answer):
            faults.append(f"{sheet.unit} {line}: it answers the same as {sheet.unit} {earlier.line}. Keep one.")
    if faults:
        raise LoadError(_all_of(faults))
    return rows


def _row(line: int, cells: Mapping[Any, str], word: str | None, decimal: str | None) -> _Row:
    if (kind := cells["kind"].casefold()) not in KINDS:
        raise ValueError(f"its kind is {cells['kind']!r}. Give one of {listed(KINDS)}.")
    needed = ["asset", "supplier", "service" if kind == DEPENDENCY else "link"]
    if empty := [name for name in needed if not cells[name]]:
        raise ValueError(f"it has an answer, but no {listed(empty)}. Put back what the survey wrote there.")
    if word == WRONG and kind != DEPENDENCY:
        raise ValueError(f"{cells['answer']!r} does not say what is true. Write {_HOW[kind]}; or leave it empty.")
    splits, rating = {}, None
    if word == RIGHT and kind != JOIN:
        guessed = _as_guessed(cells["as_guessed"])
        if kind == DEPENDENCY and cells["supplier"] not in guessed:
            raise ValueError(f"{cells['supplier']!r} is not what was guessed. Write the true supplier as the answer.")
        splits, rating = (guessed, None) if kind == DEPENDENCY else ({}, next(iter(guessed.values())))
    elif word is None and kind == RATING:
        rating = _rating(cells["answer"], cells["as_guessed"], decimal)
    link = cells["link"] * (kind != DEPENDENCY)
    return _Row(
        line, kind, cells["service"], cells["asset"], cells["supplier"], link, word, cells["answer"], splits, rating
    )


def _as_guessed(cell: str) -> dict[str, float]:
    """Each supplier's part, or the rating by its unit. It is JSON, which no spreadsheet takes for a date or a sum."""
    try:
        guessed = {str(name): float(value) for name, value in json.loads(cell).items()}
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
        guessed = {}
    if not guessed or not all(0 < value < math.inf for value in guessed.values()):
        raise ValueError("its cell as_guessed no longer says what was guessed. Write the truth out in place of right.")
    return guessed


def _rating(answer: str, as_guessed: str, decimal: str | None) -> float:
    try:
        unit = next(iter(_as_guessed(as_guessed)))
    except ValueError:
        unit = ""
    figure = re.sub(rf"(?i)\s*{re.escape(unit)}$", "", answer)
    if decimal is None and _TWO_WAYS.fullmatch(figure):
        raise ValueError(f"{answer!r} could have decimals or thousands. Write it with no mark, or with 2 decimals.")
    numbers = [parse_number(figure, mark) for mark in ([decimal] if decimal in (".", ",") else ".,")]
    if (number := next((each for each in numbers if 0 <= each < math.inf), None)) is None:
        raise ValueError(f"{answer!r} is no rating. Write a number{f' of {unit}' * bool(unit)}, right or none.")
    return number


def filled_rows(path: Path) -> pd.DataFrame:
    """What people have written in a sheet that is about to be replaced. Refuses to replace any other file."""
    if path.suffix.lower() not in ("", ".csv") or path.is_dir():
        raise ResilienceError(f"The sheet is a CSV file, which {path} is not. Give {option('out', 'sheet.csv')}.")
    if not path.is_file() or not path.stat().st_size:
        return pd.DataFrame(columns=_READ)
    try:
        sheet = open_sheet(path, {}, links=True)
    except ResilienceError:
        sheet = None
    if sheet is None or sheet.faults or not is_survey(sheet) or not sheet.find("answer"):
        raise ResilienceError(
            f"{path} exists, and cannot be read as a survey's sheet. Give {option('out')} a new name."
        )
    table = pd.DataFrame(sheet.columns).rename(columns={sheet.find(name): name for name in _READ})
    return table.reindex(columns=[*dict.fromkeys([*table, *_READ])], fill_value="")


def write_sheet(guesses: pd.DataFrame, path: Path) -> int:
    """Rows that were filled in stay, since loading the sheet replaces all that it said before. Returns how many."""
    ahead = ["rank", "kind", "service", "guess", "alternative"]
    blanks = guesses[ahead].assign(answer="", fill_in_with=guesses["kind"].map(_HOW), notes="")
    blanks = blanks.join(guesses.drop(columns=ahead))
    blanks["as_guessed"] = [json.dumps(each, ensure_ascii=False) for each in guesses["as_guessed"]]
    earlier = filled_rows(path)
    own = [name for name in earlier if name not in blanks or name in ("answer", "notes")]
    kept = earlier[(earlier[own] != "").any(axis="columns")].assign(rank="")
    places = dict(zip(_subjects(blanks), range(len(blanks)), strict=True))
    ruled_out = {
        (asset, service): supplier
        for asset, service, supplier, answer in kept[["asset", "service", "supplier", "answer"]].to_numpy()
        if _word(answer) == WRONG
    }
    rows: list[dict[Any, Any]] = blanks.to_dict("records")
    for subject, row in zip(_subjects(kept), kept.to_dict("records"), strict=True):
        place = places.get(subject)
        if place is not None and ruled_out.get(subject[1:], rows[place]["supplier"]) == rows[place]["supplier"]:
            rows[places.pop(subject)] = row | {"rank": rows[place]["rank"]}
        else:
            rows.append(row)
    write_csv(pd.DataFrame(rows, columns=[*dict.fromkeys([*blanks, *kept])], dtype=object), path)
    return len(kept)


def _subjects(rows: pd.DataFrame) -> list[tuple[str, str, str]]:
    cells = rows[["kind", "asset", "link", "service"]].to_numpy()
    return [(kind, asset if kind == DEPENDENCY else link, service) for kind, asset, link, service in cells]
