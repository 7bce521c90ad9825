"""What was written for an analyst, reworded for the page: assets by their labels, and no flags, commands or files.

It works on the finished text, since a graph keeps its studies' words as whichever release or caller wrote them.
"""

import dataclasses
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import pandas as pd

from resilience_graph.model.names import NameIndex
from resilience_graph.output.report.labels import centre_of, class_noun
from resilience_graph.summary import Chart, Summary, Table
from resilience_graph.words import capitalised, in_words, spaced

_COUNTABLE = """cell_tower ems thermal_generation renewable_generation substation health_care pharmacy transport water
    power_line power_connection junction pipe pump water_source water_node water_tank""".split()  # noqa: SIM905
_ENDINGS = """csv tsv txt dat tab json jsonl ndjson geojson geojsonl topojson zip gz bz2 xz shp dbf gpkg gdb fgb kml kmz
    gml xml osm pbf xls xlsx xlsm ods parquet tif tiff asc nc grd img vrt bil flt xyz toml inp m mat raw graphml sqlite
    html png pdf svg""".split()  # noqa: SIM905
_ENDING = rf"(?:\.(?:{'|'.join(_ENDINGS)}))+"
_FILE = re.compile(rf"(?:[A-Za-z]:)?[\w~./\\-]*\w{_ENDING}(?!\w|\.\w)", re.IGNORECASE)
_FILE_FIRST = re.compile(rf"[^:]*\w{_ENDING}(?=(?:, [^:]*)?: )", re.IGNORECASE)
_VALUE = r"""(?:"[^"]*"|'[^']*'|\{[^}]*\}|\[[^]]*\]|[^\s,;]*[^\s,;.])"""
_JARGON = re.compile(
    rf"`(?P<quoted>[^`]+)`|(?<![\w-])(?:--(?P<flag>[a-z][a-z-]*)(?: (?:[A-Z]{{2,}}\b|\w+=){_VALUE}?)?|-(?P<letter>k)\b)"
    rf"|\b(?P<call>[a-z_]{{3,}})\((?!s\))[^()]*\)|\b(?P<keyword>[a-z_]+)={_VALUE}|\bRegion\.[a-z]+|\[\[?[a-z]+\]\]?"
)
_LISTS_ALL = r"(?:--json|to_dict\(\)) lists all"
_REWORDED = {
    rf"; {_LISTS_ALL} (?=\d)": " of ",
    rf"; {_LISTS_ALL}| \({_LISTS_ALL}\)": "",
    r"(?<=[Mm]ore )(?:--stages|`stages`)": "stages",
    r"before the last load\.": "before the last load of data, so they may not fit it.",
    r"(?<=\b[Tt]he )graph\b": "database",
    r"analysis [0-9a-f]{8}, in which": "the finding that",
    r"^Exceedance curve$": "The chance of losing more than each amount",
    r"^Wrote .*": "",
}
_SNAKE_CASE = re.compile(r"(?<![\w/:])[a-z]+(?:_[a-z]+)+(?![\w/:])")
_HEADINGS = {
    "k": "Size",
    "In worst set at k": "In the worst set of",
    "Of service": "Service lost",
    "Best": "Best rank",
    "Worst": "Worst rank",
}
_UNITLESS = ["Loss", "Worst loss"]  # beside "Of service", which says the same in the one measure
_ODD = re.compile(rf"`|--\w|\w[=(]|\[|{_ENDING}\b", re.IGNORECASE)  # in a name that could be taken for jargon
_HELD = re.compile("\0(\\d+)\0")  # stands for users' text while the rest is reworded


def nouns(asset_class: str) -> tuple[str, str]:
    """One asset of the class, and several."""
    one = class_noun(asset_class) if asset_class in _COUNTABLE else f"{in_words(asset_class)} asset"
    return one, f"{one[:-1]}ies" if one.endswith("y") else f"{one}s"


def file_name(path: str) -> str:
    """Without its folder, which is no business of any reader's."""
    return path.replace("\\", "/").rstrip("/").rpartition("/")[2]


def file_in_words(path: str) -> str:
    """“wind swath” for data/wind_swath.geojson."""
    stem = re.sub(rf"(?:{_ENDING}|\.\w{{1,8}})$", "", file_name(path), flags=re.IGNORECASE)
    return f"“{' '.join(re.split(r'[-_. ]+', stem)).strip()}”"


def is_about_a_file(warning: str) -> bool:
    return bool(_FILE_FIRST.match(warning))


def is_file(text: object) -> bool:
    return isinstance(text, str) and bool(re.search(rf"{_ENDING}$", text, re.IGNORECASE))


class LayWords:
    """`assets` has the columns key, name, class and label. `files` are paths that texts may name, spaces and all."""

    def __init__(self, assets: pd.DataFrame, files: Iterable[str] = (), places: Sequence[str] = ()) -> None:
        self._assets = assets.drop_duplicates("key").set_index("key", drop=False)
        self._files = sorted({each for path in files for each in (path, file_name(path)) if each}, key=len)[::-1]
        names = {*places, *(name for name in self._assets["name"].tolist() if isinstance(name, str))}
        self._odd_names = sorted(filter(_ODD.search, names), key=len, reverse=True)
        self._odd_names += filter(_SNAKE_CASE.search, places)

    def label(self, key: str) -> str:
        """A group's key ends in its centre's source and id."""
        labels = self._assets["label"]
        if key in labels.index:
            return labels[key]
        centre = centre_of(key)
        return f"Around {labels[centre]}" if centre in labels.index else key

    def named(self, classes_or_assets: Sequence[str], classes: Iterable[str]) -> list[str]:
        """What the analyst wrote, with classes in words and assets by their labels."""
        known = set(classes)
        assets = [text for text in classes_or_assets if text not in known]
        rows = dict(zip(assets, self._names.find(assets), strict=True)) if assets else {}
        return [
            nouns(text)[1] if text in known else text if rows[text] < 0 else self._assets["label"].iat[rows[text]]
            for text in classes_or_assets
        ]

    def text(self, text: str) -> str:
        """A clause that names a flag or a command is advice to the analyst, and is left out, unless it is the first."""
        held: list[str] = []
        text = self._without_files(self._holding_names(text, held))
        for pattern, words in _REWORDED.items():
            text = re.sub(pattern, words, text)
        text = _SNAKE_CASE.sub(lambda found: in_words(found[0]), _without_advice(text))
        return _HELD.sub(lambda found: held[int(found[1])], text)

    def without_folders(self, text: str) -> str:
        """For the analyst, who may see all else."""
        for path in self._files:
            text = text.replace(path, file_name(path))
        return _FILE.sub(lambda found: file_name(found[0]), text)

    def summary(self, summary: Summary) -> Summary:
        notes = (note for note in summary.notes if not _JARGON.match(note))
        return Summary(
            self.text(summary.title),
            tuple(filter(None, map(self.text, summary.sentences))),
            tuple(map(self.table, summary.tables)),
            tuple(map(self._chart, summary.charts)),
            tuple(filter(None, map(self.text, notes))),
        )

    def table(self, table: Table) -> Table:
        """A label says all that a key and a class do."""
        rows = table.rows.drop(columns="Analysis", errors="ignore")
        if "Of service" in rows:
            rows = rows.drop(columns=_UNITLESS, errors="ignore")
        if "Class" in rows:
            rows = rows.assign(Class=[capitalised(in_words(str(name))) for name in rows["Class"]])
        if {"Name", "Key"} <= set(rows):
            rows = rows.assign(Name=rows["Key"]).drop(columns="Key").rename(columns={"Name": "Asset"})
        if "Asset" in rows and all(next(self._mentions(str(cell)), None) for cell in rows["Asset"]):
            rows = rows.drop(columns="Class", errors="ignore")
        formats = {self._heading(name): spec for name, spec in table.formats.items()}
        return Table(self.text(table.title), self._cells(rows), formats)

    def _chart(self, chart: Chart) -> Chart:
        return dataclasses.replace(chart, title=self.text(chart.title), rows=self._cells(chart.rows))

    def _heading(self, name: object) -> str:
        return _HEADINGS.get(str(name)) or self.text(str(name))

    def _cells(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows.copy()
        for place, dtype in enumerate(rows.dtypes):
            if dtype.kind not in "iufb":
                rows.isetitem(place, pd.Series(map(self._cell, rows.iloc[:, place]), rows.index, dtype=object))
        return rows.set_axis([self._heading(name) for name in rows.columns], axis="columns")

    def _cell(self, value: object) -> object:
        if isinstance(value, list | tuple) and all(isinstance(each, str) for each in value):
            texts = [str(self._cell(each)) for each in value]
            return ("\n" if any(":" in each or "/" in each for each in value) else ", ").join(texts)
        if not isinstance(value, str):
            return value
        return label if (label := self.label(value)) != value else self.text(value)

    @cached_property
    def _names(self) -> NameIndex:
        keys = self._assets["key"].astype("str")
        return NameIndex(self._assets.assign(id=keys.str.replace(r"^[^:]*:", "", regex=True)).reset_index(drop=True))

    @cached_property
    def _id_lengths(self) -> dict[str, list[int]]:
        """By source, the longest first."""
        lengths = defaultdict(set)
        for source, _, own_id in (key.partition(":") for key in self._assets["key"].tolist()):
            lengths[source].add(len(own_id))
        return {source: sorted(lengths[source], reverse=True) for source in sorted(lengths, key=len, reverse=True)}

    def _mentions(self, text: str) -> Iterator[tuple[int, int, str]]:
        """Where each asset is named, as `words.label` does it or by its key alone. An id may hold any character."""
        for colon in re.finditer(r":(?=\S)", text):
            places = (
                (colon.start() - len(source), colon.end() + length)
                for source, lengths in self._id_lengths.items()
                if text.endswith(source, 0, colon.start())
                for length in lengths
            )
            for start, end in places:
                stands_alone = not (text[start - 1 : start].isalnum() or text[end : end + 1].isalnum())
                if end <= len(text) and stands_alone and (key := text[start:end]) in self._assets.index:
                    yield *self._with_its_name(text, start, end), key
                    break

    def _with_its_name(self, text: str, start: int, end: int) -> tuple[int, int]:
        name, kind = (self._assets.at[text[start:end], column] for column in ("name", "class"))
        for before, after in ((f"{name} (", ")"), (f"{name} ({spaced(kind)}, ", ")"), ("", f" ({spaced(kind)})")):
            if text.endswith(before, 0, start) and text.startswith(after, end):
                return start - len(before), end + len(after)
        return start, end

    def _holding_names(self, text: str, held: list[str]) -> str:
        def hold(words: str) -> str:
            held.append(words)
            return f"\0{len(held) - 1}\0"

        text, pieces, done = text.replace("\0", ""), [], 0
        for start, end, key in self._mentions(text):
            if start >= done:
                pieces += [text[done:start], hold(self.label(key))]
                done = end
        text = "".join([*pieces, text[done:]])
        for name in self._odd_names:
            text = text.replace(name, hold(name)) if name in text else text
        return text

    def _without_files(self, text: str) -> str:
        for path in self._files:
            text = re.sub(rf"(?<![\w/\\]){re.escape(path)}(?!\w)", lambda found: file_in_words(found[0]), text)
        if (first := _FILE_FIRST.match(text)) and not first[0][0].isupper():  # a reader's notice; it may have spaces
            text = file_in_words(first[0]) + text[first.end() :]
        return _FILE.sub(lambda found: file_in_words(found[0]), text)


def _without_advice(text: str) -> str:
    if not _JARGON.search(text):
        return text
    kept: list[str] = []
    for sentence in re.split(r"(?<=[.?])\s+", text):
        first, *rest = sentence.removesuffix(".").split("; ")
        if not kept or not _JARGON.search(first):
            clauses = [_JARGON.sub(_in_words, first), *(each for each in rest if not _JARGON.search(each))]
            kept.append("; ".join(clauses) + "." * sentence.endswith("."))
    return capitalised(" ".join(kept)) if _JARGON.match(text) else " ".join(kept)


def _in_words(jargon: re.Match[str]) -> str:
    quoted = (jargon["quoted"] or "").split()
    step = jargon["call"] or (quoted[1] if quoted[:1] == ["resilience"] and quoted[1:] else None)
    name = step or jargon["flag"] or jargon["letter"] or jargon["keyword"] or jargon[0]
    words = " ".join(re.findall(r"[^\W_]+", name))
    return f"the {'step' if step else 'setting'} “{words}”"
