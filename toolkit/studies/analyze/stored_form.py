"""An analysis as the graph keeps it, and back. Every later release must read this form."""

import dataclasses
import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from resilience_graph.graph.pieces import with_nulls
from resilience_graph.model import Round, Status
from resilience_graph.model.record import ANALYSIS_KIND, Record, compact_json
from resilience_graph.studies.analyze.findings import Contingency, Finding
from resilience_graph.studies.analyze.parts import PART_TYPES
from resilience_graph.studies.analyze.ranking import GROUP_RANKING_COLUMNS, RANKING_COLUMNS, SNAPSHOT_COLUMNS
from resilience_graph.summary import plain

if TYPE_CHECKING:
    from resilience_graph.studies.analyze.result import Analysis

_TYPES = {
    **dict.fromkeys(["key", "name", "class"], "str"),
    **dict.fromkeys(["rank", "size", "supply_digest"], "int64"),
    **dict.fromkeys(["single_loss", "service_level", "weight", "latitude", "longitude"], "float64"),
    "worst_set_sizes": "object",
    **PART_TYPES,
}
_FIRST_FIELDS = ("rank", "loss", "assets", "service_by_stage", "chosen")  # of a set


def record_of(analysis: "Analysis", figures: Sequence[str]) -> Record:
    """What people query is a property of its own. The rest is JSON in `details`, since a list cannot hold a null."""
    ranking, groups = analysis.ranking, analysis.group_ranking
    details = {
        "results": [
            plain(vars(found) | {"contingencies": [_fields(each, first=True) for each in found.contingencies]})
            for found in analysis.results
        ],
        # Apart, since the first release, which opens any graph of format 1, takes no other field in a set.
        "consequences": [[_fields(each, first=False) for each in found.contingencies] for found in analysis.results],
        "assets": _columns(ranking.drop(columns=["key", "single_loss"]))
        | _columns(analysis._snapshot.drop(columns="key")),
        "groups": None if groups is None else _columns(groups),
        "parts": _columns(analysis._parts),
        "unsettled": analysis._unsettled,
    }
    properties = plain({name: getattr(analysis, name) for name in figures}) | {"details": compact_json(details)}
    properties |= {"ranking": ranking["key"].tolist(), "single_losses": ranking["single_loss"].tolist()}
    shown = ("k", "status", "bound", "gap", "method")
    contingencies = [
        plain({"analysis_id": analysis.id, **{name: getattr(found, name) for name in shown}, **_properties(each)})
        for found in analysis.results
        for each in found.contingencies
    ]
    return Record(ANALYSIS_KIND, analysis._provenance, properties, contingencies=contingencies)


def _fields(contingency: Contingency, *, first: bool) -> dict[str, Any]:
    return {name: value for name, value in vars(contingency).items() if (name in _FIRST_FIELDS) == first}


def _properties(contingency: Contingency) -> dict[str, Any]:
    """A property cannot hold a map, so each service gets its own, such as unserved_generation. Null sets none."""
    return {
        **_fields(contingency, first=True),
        **{f"people_without_{service}": people for service, people in contingency.people_without.items()},
        **{f"unserved_{service}": amount for service, amount in contingency.unserved.items()},
        "together": None if contingency.one_by_one is None else contingency.together,
        "guessed": list(contingency.guessed) or None,
    }


def details_of(record: Record) -> dict[str, Any]:
    """The findings and the tables, by the names of an analysis's fields."""
    stored = record.properties
    details = json.loads(stored["details"])
    for found, consequences in zip(details["results"], details.get("consequences", ()), strict=False):
        found["contingencies"] = [each | more for each, more in zip(found["contingencies"], consequences, strict=True)]
    assets = details["assets"] | {"key": stored["ranking"], "single_loss": stored["single_losses"]}
    return {
        "results": tuple(map(_finding, details["results"])),
        "ranking": _table(assets, RANKING_COLUMNS),
        "group_ranking": None if details["groups"] is None else _table(details["groups"], GROUP_RANKING_COLUMNS),
        "_snapshot": _table(assets, SNAPSHOT_COLUMNS),
        "_parts": _table(details.get("parts") or {name: [] for name in PART_TYPES}, list(PART_TYPES)),
        "_unsettled": details.get("unsettled", False),
    }


def _finding(kept: dict[str, Any]) -> Finding:
    lists = ("assets", "service_by_stage", "chosen")
    sets = tuple(Contingency(**each | {name: tuple(each[name]) for name in lists}) for each in kept["contingencies"])
    rounds = tuple(Round(**each) for each in kept["rounds"])
    return dataclasses.replace(Finding(**kept), status=Status(kept["status"]), contingencies=sets, rounds=rounds)


def _columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    return {str(name): with_nulls(values) for name, values in table.items()}


def _table(columns: Mapping[str, list[Any]], names: list[str]) -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(columns[name], dtype=_TYPES[name]) for name in names})
