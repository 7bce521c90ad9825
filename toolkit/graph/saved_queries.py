"""Browser's saved queries, run from Python or the terminal."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from resilience_graph.cypher import statement
from resilience_graph.cypher.browser import SavedQuery, saved_queries
from resilience_graph.errors import ResilienceError
from resilience_graph.graph.browsing import catch_up
from resilience_graph.graph.connection import Graph
from resilience_graph.model import checks, public
from resilience_graph.model.names import NameIndex
from resilience_graph.summary import PERCENT, Outcome, Summary, Table
from resilience_graph.words import either, listed, option, spaced

_MOST_HOPS = 3  # as many as the queries' patterns spell out
_SAME_IN_EVERY_ROW = ["region", "analysis_id", "stale", "subject_key", "subject_name", "subject_length_km"]
_NOT_PRINTED = {  # there is no room for them, and other columns say much the same
    "network": ["name", "class"],
    "worst-sets": ["names"],
    "supply-routes": ["class"],
}
_OF_SEVERAL_ANALYSES = ("areas", "analyses")
_SHAPES = ["shape", "subject_shape"]  # too long to print
_FORMATS = {
    **dict.fromkeys(["share", "of_all_service", "service_level"], PERCENT),
    **dict.fromkeys(["latitude", "longitude"], ".5f"),
    "flow": "z,.2f",
}
_CALLS = {
    "query analyses": 'query(graph, "analyses")',
    "analyze --groups": "analyze(graph, groups=True)",
    "group --km 5": "group(graph, km=5)",
    "db open": "`resilience db open`",
}
_COUNTS = ["rank", "analysed", "critical", "degraded", "k"]  # which some rows may lack


class QueryResult(Outcome):
    """A saved query's answer.

    `rows` has every column and digit, where Browser's table is brief. `total` is how many there were before `top` cut
    them; for supply-routes it counts sources. `region` and `analysis_id` say which one analysis they are from. The rows
    of areas and analyses each name their own. `notes` say what the rows are, or why there are none.
    """

    name: str
    question: str
    rows: pd.DataFrame
    total: int
    region: str | None
    analysis_id: str | None
    notes: tuple[str, ...]

    def _summary(self) -> Summary:
        origin = [f"From analysis {self.analysis_id}, of {self.region}."] if self.analysis_id else []
        if self.rows.empty:
            return Summary(self.question, (*self.notes, *origin))
        title, *notes = self.notes
        hidden = [] if self.name in _OF_SEVERAL_ANALYSES else _SAME_IN_EVERY_ROW + _NOT_PRINTED.get(self.name, [])
        shown = self.rows.drop(columns=hidden, errors="ignore").dropna(axis="columns", how="all")
        if self.name == "worst-sets":
            has_members = (shown["keys"].map(len) != shown["fails"].map(len)).any()  # of groups or strikes
            shown = shown.assign(fails=shown["fails"].str.join("\n")).drop(columns=[] if has_members else "keys")
        if shapes := [column for column in _SHAPES if column in shown]:
            shown = shown.drop(columns=shapes)
            notes.append(f"{either('--json', '`rows`')} also has each link's shape.")
        formats = {_heading(column): form for column, form in _FORMATS.items()}
        table = Table(title.removesuffix("."), shown.rename(columns=_heading), formats)
        return Summary(self.question, tuple(origin), (table,), notes=tuple(notes))


@public()
def query(
    graph: Graph,
    name: str,
    *,
    asset: str | None = None,
    near: Sequence[float] | None = None,
    km: float | None = None,
    hops: int | None = None,
    reliance: float | None = None,
    top: int | None = None,
    analysis: str | None = None,
) -> QueryResult:
    """Run one of Browser's saved queries. It refuses a setting that it lacks, and has its own value for each.

    Parameters
    ----------
    name : str
        Such as "ranking", "cascade" or "depends-on".
    asset : str, optional
        A key, an id, or any part of a name, in any case.
    near, km : (float, float) and float, optional
        The latitude and longitude to look around, and the radius.
    hops, top : int, optional
        How many dependencies or links to follow, from 1 to 3; how many rows to give.
    reliance : float, optional
        The part of a service that comes from one supplier, from 0 to 1.
    analysis : str, optional
        The start of its id, or any part of its region's name, which takes the latest there. Default: the latest.
    """
    saved = saved_query(name)
    given = {"asset": asset, "near": near, "km": km, "hops": hops, "reliance": reliance, "top": top}
    given["analysis"] = analysis
    given = {setting: value for setting, value in given.items() if value is not None}
    if needless := [setting for setting in given if setting not in options_of(saved)]:
        raise ResilienceError(
            f"The query {name} does not take {listed(needless)}. It takes {listed(options_of(saved))}."
        )
    parameters = _checked(given)
    catch_up(graph)
    with graph._store.read() as tx:  # so that no write is half seen
        rules = tx.rules
        columns, records = graph._store.query(saved.in_full, {"given": parameters})
        about = records[0]["about"]
        if about["is_refused"]:
            _refuse(graph, about, parameters)
    columns.remove("about")
    rows = pd.DataFrame([] if about["instead"] else [record.values(*columns) for record in records], columns=columns)
    gappy = [column for column in _COUNTS if column in rows and (column == "rank" or rows[column].hasnans)]
    rows = rows.astype(dict.fromkeys(gappy, "Int64"))
    if name == "network":  # before any analysis, only the rules know the unit of a capacity
        units = {kind: rules.services[each.carries].unit for kind, each in rules.classes.items() if each.carries}
        rows["unit"] = [
            unit if pd.notna(unit) else units.get(kind) for unit, kind in rows[["unit", "class"]].to_numpy()
        ]
    notes = about["instead"] or [f"{about['extent']} {about['notes'][0]}", *about["notes"][1:]]
    by_row = name in _OF_SEVERAL_ANALYSES and analysis is None
    region, analysis_id = (None, None) if by_row else (about["region"], about["analysis_id"])
    total = about["total"] if len(rows) else 0
    return QueryResult(name, saved.question, rows, total, region, analysis_id, tuple(map(_in_callers_terms, notes)))


def saved_query(name: str) -> SavedQuery:
    known = saved_queries()
    return known[checks.choice(name, "query", known)]


def options_of(saved: SavedQuery) -> list[str]:
    """The arguments of `query` that this one takes."""
    return ["near" if setting == "latitude" else setting for setting in saved.settings if setting != "longitude"]


def _checked(given: dict[str, Any]) -> dict[str, Any]:
    parameters: dict[str, Any] = {name: str(given[name]) for name in ("asset", "analysis") if name in given}
    if blank := [name for name, words in parameters.items() if not words.strip()]:
        raise ResilienceError(f"{option(blank[0])} is empty. Give a name, or leave it out.")
    if "near" in given:
        if not isinstance(given["near"], tuple | list) or len(given["near"]) != 2:
            raise ResilienceError(f"near must be (latitude, longitude), not {given['near']!r}.")
        parameters["latitude"], parameters["longitude"] = checks.position(*given["near"])
    if "km" in given:
        parameters["km"] = checks.above_zero(given["km"], "km")
    if "hops" in given:
        parameters["hops"] = checks.whole_number(given["hops"], "hops", most=_MOST_HOPS)
    if "reliance" in given:
        parameters["reliance"] = checks.number(given["reliance"], "reliance", most=1)
    if "top" in given:
        parameters["top"] = checks.whole_number(given["top"], "top")
    return parameters


def _refuse(graph: Graph, about: dict[str, Any], parameters: dict[str, Any]) -> None:
    """The query has said that a name fits nothing, or too much. Only Python can suggest what was meant."""
    if about.get("is_unknown"):
        columns, records = graph._store.query(statement("saved/names"))
        NameIndex(pd.DataFrame(records, columns=columns, dtype="str")).rows([parameters["asset"]])
    first, *rest = about["instead"]
    raise ResilienceError("\n  ".join([_in_callers_terms(first), *rest]))


def _in_callers_terms(note: str) -> str:
    """The queries word their notes for Browser, with commands to type and settings by name."""

    def as_call(typed: re.Match[str]) -> str:
        return either(typed[0], _CALLS.get(typed[1]) or f"{typed[1].split()[0].replace('-', '_')}()")

    note = re.sub(r"`resilience ([^`]+)`", as_call, note)
    return re.sub(
        r"(Set|set|a lower|a greater) (analysis|asset|reliance|km)\b", lambda said: f"{said[1]} {option(said[2])}", note
    )


def _heading(column: str) -> str:
    return column if column == "k" else spaced(column).capitalize()
