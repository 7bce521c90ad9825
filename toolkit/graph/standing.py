"""Which analysis's results stand on each asset.

Analyses are in order of `precedence`, and an asset has the results of the foremost one that covers it. The foremost of
all is the one shown: flows and states are its alone, and all other results are labelled so that Browser draws no ring.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from resilience_graph.graph.outcomes import AssetOutcomes
from resilience_graph.graph.stored import node_key
from resilience_graph.graph.transaction import FIRST_FORMAT, Transaction
from resilience_graph.model.names import NameIndex
from resilience_graph.model.record import DEGRADED_BELOW

WHOLE_GRAPH = "the whole graph"


def put_forward(tx: Transaction, nodes: Sequence[Mapping[str, Any]], *, stale: bool) -> None:
    """Take in the new analyses of one run. The one that loses most is shown. A stale run touches no asset."""
    run = _enter(tx, nodes, stands=not stale)
    if not stale:
        _write_ranks(tx, [(each.id, each.ranks()) for each in run])
        _replace_states(tx, run[-1])
    tx.run("records/mark_earlier")


def show(tx: Transaction, analysis_id: str) -> None:
    """Make a recorded analysis the foremost."""
    outcomes = _read(tx, analysis_id)
    tx.run("records/set_properties", rows=[{"key": outcomes.node["key"], "precedence": _foremost(tx) + 1}])
    _write_ranks(tx, [(analysis_id, outcomes.ranks())])
    _replace_states(tx, outcomes)
    tx.run("records/mark_earlier")


def give_back(tx: Transaction, keys: Sequence[str]) -> None:
    """After an analysis has gone from these assets and groups, let those that it had replaced stand again."""
    bare, restored = set(keys), []
    for row in tx.run("records/covering", keys=list(keys)):
        if not bare:
            break
        rows = [each for each in _read(tx, row["id"]).ranks() if each["key"] in bare]
        if row["stale"]:  # a group of the same key may have other members now
            rows = [each for each in rows if "service_level" in each]
        bare -= {each["key"] for each in rows}
        restored.append((row["id"], rows))
    _write_ranks(tx, restored)
    standing = tx.run("records/standing")
    if standing and standing[0]["precedence"] and tx.meta["format"] > FIRST_FORMAT:
        _replace_states(tx, _read(tx, standing[0]["id"]))
    tx.run("records/mark_earlier")


def is_behind(tx: Transaction) -> bool:
    """Whether an earlier release recorded an analysis that has not been caught up with."""
    return any(row["precedence"] is None for row in tx.run("records/standing"))


def catch_up(tx: Transaction) -> None:
    """Give the analyses of earlier releases the properties that queries read. Those releases ignore them."""
    behind = {row["id"]: row for row in reversed(tx.run("records/standing")) if row["precedence"] is None}
    if not behind:
        return
    studies = [json.loads(row["result"])["areas"] for row in tx.run("records/each_area")]
    runs = [[area["analysis_id"] for area in areas if area["analysis_id"] in behind] for areas in studies]
    run_of, latest = {each: run for run in runs for each in run}, None
    while behind:
        first = next(iter(behind))
        rows = [behind.pop(each) for each in run_of.get(first, [first])]
        stands = any(row["stood"] for row in rows)
        run = _enter(tx, [_stored(tx, row["id"]) for row in rows], stands=stands)
        latest = run[-1].id if stands else latest
    if latest:
        show(tx, latest)


def _enter(tx: Transaction, nodes: Sequence[Mapping[str, Any]], *, stands: bool) -> list[AssetOutcomes]:
    """Complete the nodes of one run, and give its analyses with the foremost last."""
    run = sorted(map(AssetOutcomes, nodes), key=lambda each: -each.worst_loss)
    foremost, rows = _foremost(tx), []
    for place, (each, where) in enumerate(zip(run, _places(tx, run), strict=True)):
        order = {"precedence": foremost + len(run) - place if stands else 0}
        among = {"area_rank": place + 1, "area_count": len(run)} if len(run) > 1 else {}
        rows.append({"key": each.node["key"], **order, **among, **where, **each.lists()})
    tx.run("records/set_properties", rows=rows)
    return run[::-1]


def _places(tx: Transaction, run: Sequence[AssetOutcomes]) -> list[dict[str, str]]:
    """Each region in words. An area goes by its own name, however it was typed, unless another has that name too."""
    places = [{"place": each.node.get("region") or WHOLE_GRAPH} for each in run]
    typed = {at: name for at, each in enumerate(run) if (name := (each.parameters.get("region") or {}).get("area"))}
    if typed and len(areas := tx.table("regions/area_names").astype("str")):
        is_clear = areas["name"].fillna("").ne("") & ~areas["name"].duplicated(keep=False)
        names = areas["name"].where(is_clear, (areas["name"].fillna("") + " (" + areas["key"] + ")").str.strip())
        as_an_asset = dict(zip(areas["source"] + ":" + areas["id"], range(len(areas)), strict=True))
        for (at, name), row in zip(typed.items(), NameIndex(areas, "area").find(typed.values()), strict=True):
            if (row := row if row >= 0 else as_an_asset.get(name)) is not None:
                places[at] = {"place": names.iloc[row], "area": areas["key"].iloc[row]}
    return places


def _foremost(tx: Transaction) -> int:
    return int(tx.run("records/foremost")[0]["precedence"])


def _stored(tx: Transaction, analysis_id: str) -> dict[str, Any]:
    return dict(tx.run("records/analysis", key=node_key("analysis", analysis_id))[0]["stored"])


def _read(tx: Transaction, analysis_id: str) -> AssetOutcomes:
    return AssetOutcomes(_stored(tx, analysis_id))


def _write_ranks(tx: Transaction, ranks: Sequence[tuple[str, list[dict[str, Any]]]]) -> None:
    """By analysis. Where two cover an asset, the later wins."""
    rows = {row["key"]: row | {"analysis_id": analysis_id} for analysis_id, its in ranks for row in its}
    tx.batches("records/rank", list(rows.values()), doing="Writing ranks", degraded_below=DEGRADED_BELOW)


def _replace_states(tx: Transaction, outcomes: AssetOutcomes) -> None:
    """Flows add up only within one analysis, so it replaces them everywhere, whatever its region."""
    if tx.meta["format"] > FIRST_FORMAT:  # no other graph has any
        tx.run("records/clear_states", id=None)
    tx.batches("records/set_states", outcomes.states, doing="Writing flows", id=outcomes.id)
