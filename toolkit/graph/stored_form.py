"""Analyses and studies as the properties of a node, and back. Every later release must read these forms."""

import json
from collections.abc import Mapping
from datetime import UTC
from typing import Any

import pandas as pd

from resilience_graph.graph.stored import node_key
from resilience_graph.graph.transaction import stored_rules, with_nulls
from resilience_graph.model.analysis import (
    GROUP_RANKING_COLUMNS,
    RANKING_COLUMNS,
    SNAPSHOT_COLUMNS,
    Analysis,
    Finding,
)
from resilience_graph.model.record import Provenance, StudyRecord
from resilience_graph.model.result import Round
from resilience_graph.summary import Summary, plain

ANALYSIS_KIND = "analyze"
_FIGURES = ("stages", "delta", "asset_count", "dependency_count", "inferred_count", "full_service")
_TYPES = {
    **dict.fromkeys(["key", "name", "class"], "str"),
    **dict.fromkeys(["rank", "size", "supply_digest"], "int64"),
    **dict.fromkeys(["single_loss", "service_level", "weight", "latitude", "longitude"], "float64"),
    "worst_set_sizes": "object",
}


def analysis_properties(analysis: Analysis) -> dict[str, Any]:
    """What people query is a property of its own. The rest is JSON in `details`, since a list cannot hold a null."""
    ranking, groups = analysis.ranking, analysis.group_ranking
    details = {
        "results": [
            {**found.to_dict(), "rounds": plain([vars(each) for each in found.rounds])} for found in analysis.results
        ],
        "assets": _columns(ranking.drop(columns=["key", "single_loss"]))
        | _columns(analysis._snapshot.drop(columns="key")),
        "groups": None if groups is None else _columns(groups),
    }
    return {
        **_shared_properties(ANALYSIS_KIND, analysis._provenance, analysis.region, analysis.stale),
        **{name: getattr(analysis, name) for name in _FIGURES},
        "key": node_key("analysis", analysis.id),
        "ranking": ranking["key"].tolist(),
        "single_losses": ranking["single_loss"].tolist(),
        "details": _json(details),
    }


def contingency_properties(analysis: Analysis) -> list[dict[str, Any]]:
    shown = ("k", "status", "bound", "gap", "method")
    return [
        plain({"analysis_id": analysis.id, **{name: getattr(found, name) for name in shown}, **vars(each)})
        for found in analysis.results
        for each in found.contingencies
    ]


def analysis_from(stored: Mapping[str, Any]) -> Analysis:
    details = json.loads(stored["details"])
    assets = {**details["assets"], "key": stored["ranking"], "single_loss": stored["single_losses"]}
    return Analysis(
        region=stored.get("region"),
        **{name: stored[name] for name in _FIGURES},
        results=tuple(
            Finding.from_dict({**found, "rounds": tuple(Round(**each) for each in found["rounds"])})
            for found in details["results"]
        ),
        ranking=_table(assets, RANKING_COLUMNS),
        group_ranking=None if details["groups"] is None else _table(details["groups"], GROUP_RANKING_COLUMNS),
        _provenance=_provenance_from(stored),
        _snapshot=_table(assets, SNAPSHOT_COLUMNS),
        stale=stored["stale"],
    )


def study_properties(study: StudyRecord, asset_properties: list[str]) -> dict[str, Any]:
    return {
        **_shared_properties(study.kind, study.provenance, study.region, study.stale),
        "key": node_key("study", study.provenance.id),
        "result": _json(plain(study.result)),
        "summary": study.summary.to_json(),
        "asset_properties": asset_properties,
    }


def study_from(stored: Mapping[str, Any]) -> StudyRecord:
    return StudyRecord(
        kind=stored["kind"],
        provenance=_provenance_from(stored),
        region=stored.get("region"),
        result=json.loads(stored["result"]),
        summary=Summary.from_json(stored["summary"]),
        stale=stored["stale"],
    )


def _shared_properties(kind: str, provenance: Provenance, region: str | None, stale: bool) -> dict[str, Any]:
    return {
        **{name: getattr(provenance, name) for name in ("id", "created", "version", "fingerprint", "revision")},
        "kind": kind,
        "region": region,
        "stale": stale,
        "by_groups": bool(provenance.parameters.get("groups")),
        "parameters": _json(provenance.parameters),
        "rules": _json(provenance.rules.to_dict()),
    }


def _provenance_from(stored: Mapping[str, Any]) -> Provenance:
    return Provenance(
        id=stored["id"],
        created=stored["created"].to_native().astimezone(UTC),
        version=stored["version"],
        fingerprint=stored["fingerprint"],
        revision=stored.get("revision"),
        rules=stored_rules(stored["rules"]),
        parameters=json.loads(stored["parameters"]),
    )


def _json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def _columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    return {str(name): with_nulls(values) for name, values in table.items()}


def _table(columns: Mapping[str, list[Any]], names: list[str]) -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(columns[name], dtype=_TYPES[name]) for name in names})
