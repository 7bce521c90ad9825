"""Finding the asset that a user means by a key, a bare id or a name."""

import difflib
import re
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from resilience_graph.errors import ResilienceError
from resilience_graph.words import listed

UNKNOWN = -1
AMBIGUOUS = -2
_MOST_TO_SUGGEST_FROM = 10_000  # spellings; fuzzy matching is slow beyond this
_MOST_EXPLAINED, _MOST_NAMED = 25, 500  # unknown names
SURE_SEPARATOR = r"[;|\n]"  # between the names in a cell
_LIKELY_SEPARATOR = r",| and | & | \+ "
_IN_A_LIST = rf"{SURE_SEPARATOR}|{_LIKELY_SEPARATOR}|\["
_HOW_TO_NAME = "Give its key (source:id), its id or its name."
_HOW_TO_NAME_ALL = "Name each by its key (source:id), its id or its name."


def _folded(texts: pd.Series) -> pd.Series:
    """Names without case, accents or spare spaces."""
    bare = texts.astype("str").str.normalize("NFKD").str.replace("[\u0300-\u036f]", "", regex=True)
    return bare.str.casefold().str.replace(r"\s+", " ", regex=True).str.strip()


class NameIndex:
    """Look-up in a table with the columns key, id and name. A key beats an id, and an id beats a name."""

    def __init__(self, assets: pd.DataFrame, noun: str = "asset", classes: Iterable[str] = ()) -> None:
        self._classes = classes  # suggested too, since most options take a class where they take an asset
        self._assets = assets
        self._noun = noun

    @cached_property
    def _folded_names(self) -> pd.Series:
        return _folded(self._assets["name"])

    def find(self, texts: Iterable[str]) -> NDArray[np.int64]:
        """The row of each text's asset, or UNKNOWN, or AMBIGUOUS."""
        codes, distinct = pd.factorize(texts if isinstance(texts, pd.Series) else pd.Series(list(texts), dtype="str"))
        wanted = pd.Series(distinct).astype("str")
        rows = _rows_of(self._assets["key"], wanted)
        for column in ("id", "name"):
            if (left := rows == UNKNOWN).any():
                rows[left] = _rows_of(self._assets[column], wanted[left])
        if (left := rows == UNKNOWN).any():
            rows[left] = _rows_of(self._folded_names, _folded(wanted[left]))
        return np.append(rows, UNKNOWN)[codes]  # a missing text has the code -1

    def rows(self, texts: Iterable[str]) -> NDArray[np.int64]:
        """The row of each text's asset, or an error about all that have none."""
        wanted = list(texts)
        rows = self.find(wanted)
        if (rows < 0).any():
            raise ResilienceError(complaints([wanted[place] for place in np.flatnonzero(rows < 0)], self.complaint))
        return rows

    def complaint(self, text: str) -> str:
        """Why `text` finds no single asset, and what to write instead."""
        assets = self._assets
        alike = (assets["id"] == text) | (self._folded_names == _folded(pd.Series([text])).iloc[0])
        if alike.any():
            return f"{text!r} could mean {listed(assets['key'][alike])}. Use one of these keys."
        near = " or ".join(map(repr, self._near(str(text))))
        return f"There is no {self._noun} {text!r}. {f'Did you mean {near}?' if near else _HOW_TO_NAME}"

    def _near(self, text: str) -> list[str]:
        """Up to three spellings that are close to the text, or that hold it whole."""
        wanted, known = _folded(pd.Series([text])).iloc[0], self._spellings
        holding = known.index[known.index.str.contains(wanted, regex=False)] if len(wanted) > 3 else known.index[:0]
        if len(known) > _MOST_TO_SUGGEST_FROM:  # a slip seldom spoils both ends
            known = known[known.index.str.startswith(wanted[:4]) | known.index.str.endswith(wanted[-4:])]
            known = known.iloc[np.argsort(abs(known.index.str.len() - len(wanted)), kind="stable")]
        close = difflib.get_close_matches(wanted, known.index[:_MOST_TO_SUGGEST_FROM].tolist(), n=3)
        if not close and not len(holding):  # perhaps a slip in a name's first word alone
            by_first_word = {each.partition(" ")[0]: each for each in known.index[:_MOST_TO_SUGGEST_FROM][::-1]}
            close = [by_first_word[word] for word in difflib.get_close_matches(wanted, by_first_word, 1, cutoff=0.8)]
        likeness = [difflib.SequenceMatcher(None, each, wanted).ratio() for each in close]
        best = [each for each, ratio in zip(close, likeness, strict=True) if ratio == likeness[0]]
        return self._spellings[list(dict.fromkeys([*best, *sorted(holding, key=len)]))[:3]].tolist()

    @cached_property
    def _spellings(self) -> pd.Series:
        """What a user could write, by its folded form."""
        classes = pd.Series(list(self._classes), dtype="str")
        written = pd.concat([classes, self._assets["key"], self._assets["name"].dropna()]).astype("str")
        written = written.set_axis(_folded(written))
        return written[~written.index.duplicated()]


def listed_names(text: str) -> list[str]:
    """The names in a cell such as "S1; W1". Commas part them only where nothing else does."""
    text = text.strip().removeprefix("[").removesuffix("]")
    parts = re.split(SURE_SEPARATOR if re.search(SURE_SEPARATOR, text) else _LIKELY_SEPARATOR, text)
    return [name for part in parts if (name := part.strip().strip("'\""))]


def one_name_each(table: pd.DataFrame, find: Callable[[pd.Series], NDArray[np.int64]]) -> pd.DataFrame:
    """A row for each name in a cell that lists several. A cell that is itself some asset's name stays whole."""
    for end in ("asset", "supplier"):
        is_listing = table[end].str.contains(_IN_A_LIST, na=False)
        if not is_listing.any():
            continue  # a look-up indexes every asset, even for no names
        texts = pd.Series(table[end][is_listing].unique(), dtype="str")
        lists = {text: listed_names(text) for text in texts[find(texts) == UNKNOWN]}
        parts = pd.Series(sorted({name for names in lists.values() for name in names}), dtype="str")
        known = set(parts[find(parts) != UNKNOWN])
        if lists := {text: names for text, names in lists.items() if known.intersection(names)}:
            if (shared := table[end].isin(list(lists)) & table[["share", "split"]].notna().any(axis=1)).any():
                raise ResilienceError(
                    f"{table[end][shared].iloc[0]!r} lists several assets beside one share or split, which could be "
                    "for each or for all. Give each its own row."
                )
            table = table.assign(**{end: [lists.get(text, text) for text in table[end]]})
            table = table.explode(end, ignore_index=True).astype({end: "str"}).drop_duplicates(ignore_index=True)
    return table


def complaints(texts: Iterable[str], complaint: Callable[[str], str]) -> str:
    """One message about all the names that find nothing, so that one round of corrections is enough."""
    distinct = list(dict.fromkeys(texts))
    if len(distinct) == 1:
        return complaint(distinct[0])
    each = [complaint(text) for text in distinct[:_MOST_EXPLAINED]]
    lines = [f"  {line.removesuffix(_HOW_TO_NAME).rstrip()}" for line in each]
    if rest := distinct[_MOST_EXPLAINED:]:
        lines.append(f"  The others are {listed(map(repr, rest), most=_MOST_NAMED)}.")
    return "\n".join([f"{len(distinct):,} names match nothing, or more than one thing:", *lines, _HOW_TO_NAME_ALL])


def _rows_of(known: pd.Series, wanted: pd.Series) -> NDArray[np.int64]:
    codes, distinct = pd.factorize(known.astype("str"))
    present = np.flatnonzero(codes >= 0)
    row_of_code = np.full(len(distinct) + 1, UNKNOWN, dtype=np.int64)
    row_of_code[codes[present]] = present
    row_of_code[:-1][np.bincount(codes[present], minlength=len(distinct)) > 1] = AMBIGUOUS
    return row_of_code[pd.Index(distinct).get_indexer(wanted)]
