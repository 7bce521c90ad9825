"""Browser's saved queries, run from Python or the terminal."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from resilience_graph.cypher import statement
from resilience_graph.cypher.browser import SavedQuery, saved_queries
from resilience_graph.errors import ResilienceError, listed
from resilience_graph.graph.connection import Graph
from resilience_graph.model import checks
from resilience_graph.model.names import Names
from resilience_graph.summary import Outcome, Summary, Table, plain

_MOST_HOPS = 3  # as many as the queries' patterns spell out
_SAME_IN_EVERY_ROW = ["analysis_id", "stale", "subject_key", "subject_name"]
_FORMATS = {"service_level": ".0%", "share": ".1%", "latitude": ".5f", "longitude": ".5f"}
_NO_ANALYSIS = "No analysis stands on the graph. Run `resilience analyze`."
_WHY_NO_ROWS = {
    "ranking": _NO_ANALYSIS,
    "worst-sets": _NO_ANALYSIS,
    "cascade": _NO_ANALYSIS,
    "depends-on": "It has no suppliers in the graph. `resilience infer` estimates dependencies.",
    "dependants": "It has no dependants in the graph. `resilience infer` estimates dependencies.",
    "single-points": "No asset takes that much of a service from one supplier. Try a lower --reliance.",
    "near": "No asset lies that near. Try a greater --km, and check that the latitude comes first.",
    "groups": "There are no groups. Run `resilience group --km 5`.",
    "areas": "There are no areas. Run `resilience load-areas FILE`.",
}


@dataclass(frozen=True, eq=False, repr=False)
class QueryResult(Outcome):
    """A saved query's answer. `rows` has the query's columns, but for the picture that Browser draws."""

    name: str
    question: str
    rows: pd.DataFrame

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "question": self.question, "rows": plain(self.rows)}

    def _summary(self) -> Summary:
        if self.rows.empty:
            return Summary(self.question, (_WHY_NO_ROWS[self.name],))
        first = plain(self.rows.head(1))[0]
        title, notes = self.name.replace("-", " ").capitalize(), []
        if "subject_key" in first:
            title = f"{first['subject_name'] or 'The asset'} ({first['subject_key']})"
        if first.get("analysis_id"):
            stale = " The data has changed since; run `resilience analyze` again." if first["stale"] else ""
            notes.append(f"From analysis {first['analysis_id']}.{stale}")
        shown = self.rows.drop(columns=_SAME_IN_EVERY_ROW, errors="ignore").dropna(axis="columns", how="all")
        formats = {_heading(column): form for column, form in _FORMATS.items()}
        return Summary(self.question, tables=(Table(title, shown.rename(columns=_heading), formats),), notes=(*notes,))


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
) -> QueryResult:
    """Run the saved query `name`, such as "ranking", "cascade" or "depends-on".

    `asset` is a key, id or name, and `near` is (latitude, longitude). A setting that is left out has the value in the
    query's file; one that the query does not have is refused.
    """
    saved = saved_query(name)
    given = {"asset": asset, "near": near, "km": km, "hops": hops, "reliance": reliance, "top": top}
    given = {option: value for option, value in given.items() if value is not None}
    if needless := [option for option in given if option not in options_of(saved)]:
        takes = listed(options_of(saved)) or "no settings"
        raise ResilienceError(f"The query {name} does not take {listed(needless)}. It takes {takes}.")
    parameters = _checked(given)
    with graph._store.read():  # so that no write is half seen
        if asset is not None:
            parameters["asset"] = _key_of(graph, str(asset))
        columns, records = graph._store.query(saved.with_parameters(parameters), parameters)
    columns = [column for column in columns if column != "picture"]
    rows = pd.DataFrame([record.values(*columns) for record in records], columns=columns)
    if "rank" in rows:
        rows["rank"] = rows["rank"].astype("Int64")  # groups outside the analysed region have none
    return QueryResult(name, saved.question, rows)


def saved_query(name: str) -> SavedQuery:
    known = saved_queries()
    return known[checks.choice(name, "query", known)]


def options_of(saved: SavedQuery) -> list[str]:
    """The arguments of `query` that this one takes."""
    return ["near" if setting == "latitude" else setting for setting in saved.settings if setting != "longitude"]


def _checked(given: dict[str, Any]) -> dict[str, Any]:
    parameters: dict[str, Any] = {}
    if "near" in given:
        if not isinstance(given["near"], tuple | list) or len(given["near"]) != 2:
            raise ResilienceError(f"near must be (latitude, longitude), not {given['near']!r}.")
        parameters["latitude"] = checks.number(given["near"][0], "A latitude", least=-90, most=90)
        parameters["longitude"] = checks.number(given["near"][1], "A longitude", least=-180, most=180)
    if "km" in given:
        parameters["km"] = checks.number(given["km"], "km", exclusive=True)
    if "hops" in given:
        parameters["hops"] = checks.whole_number(given["hops"], "hops", most=_MOST_HOPS)
    if "reliance" in given:
        parameters["reliance"] = checks.number(given["reliance"], "reliance", most=1)
    if "top" in given:
        parameters["top"] = checks.whole_number(given["top"], "top")
    return parameters


def _key_of(graph: Graph, asset: str) -> str:
    columns, records = graph._store.query(statement("saved/names"))
    assets = pd.DataFrame(records, columns=columns, dtype="str")
    return str(assets["key"].iloc[Names(assets).rows([asset])[0]])


def _heading(column: str) -> str:
    return column if column == "k" else column.replace("_", " ").capitalize()
