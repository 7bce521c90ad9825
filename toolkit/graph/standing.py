"""Which analysis's results stand on each asset.

Analyses are in order of `precedence`, and an asset has the results of the foremost one that covers it. The foremost of
all is the one shown: flows and states are its alone, and all other results are labelled so that Browser draws no ring.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from resilience_graph.graph.meta import FIRST_FORMAT
from resilience_graph.graph.outcomes import AssetOutcomes, Rank
from resilience_graph.graph.pieces import NODE, pieces_of
from resilience_graph.graph.stored import node_key
from resilience_graph.graph.transaction import Transaction
from resilience_graph.model.names import NameIndex
from resilience_graph.model.record import DEGRADED_BELOW

WHOLE_GRAPH = "the whole graph"


def put_forward(tx: Transaction, nodes: Sequence[Mapping[str, Any]], *, stale: bool) -> list[dict[str, Any]]:
    """Take in the new analyses of one run, and give what more their nodes need. The one that loses most is shown.

    A stale run touches no asset.
    """
    run, properties = _entered(tx, nodes, stands=not stale)
    if not stale:
        _write_ranks(tx, [(each.id, each.ranks()) for each in run])
        _replace_states(tx, run[-1])
    tx.later("records/mark_earlier")
    return [properties[node["id"]] for node in nodes]


def show(tx: Transaction, analysis_id: str) -> None:
    """Make a recorded analysis the foremost."""
    outcomes = _read(tx, analysis_id)
    tx.later("records/set_properties", rows=[{"key": outcomes.node["key"], "precedence": _foremost(tx) + 1}])
    _write_ranks(tx, [(analysis_id, outcomes.ranks())])
    _replace_states(tx, outcomes)
    tx.later("records/mark_earlier")


def withdraw(tx: Transaction, analysis_id: str) -> None:
    """Take an analysis's results off its assets and groups, and let those that it had replaced stand again."""
    bare, restored = set(tx.run("records/holding", id=analysis_id)[0]["keys"]), []
    for row in tx.run("records/covering", keys=list(bare), other_than=analysis_id):
        if not bare:
            break
        rows = [each for each in _read(tx, row["id"]).ranks() if each.key in bare]
        if row["stale"]:  # a group of the same key may have other members now
            rows = [each for each in rows if each.service_level is not None]
        bare -= {each.key for each in rows}
        restored.append((row["id"], rows))
    tx.defer("Clearing ranks", pieces_of("records/clear_ranks", sorted(bare, key=str), NODE), in_order=False)
    _write_ranks(tx, restored)
    others = [row for row in tx.run("records/standing") if row["id"] != analysis_id]
    _replace_states(tx, _read(tx, others[0]["id"]) if others and others[0]["precedence"] else None)
    tx.later("records/mark_earlier")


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
        run, properties = _entered(tx, [_stored(tx, row["id"]) for row in rows], stands=stands)
        tx.run("records/set_properties", rows=list(properties.values()))
        latest = run[-1].id if stands else latest
    if latest:
        show(tx, latest)
        tx.flush()


def _entered(
    tx: Transaction, nodes: Sequence[Mapping[str, Any]], *, stands: bool
) -> tuple[list[AssetOutcomes], dict[str, dict[str, Any]]]:
    """The analyses of one run with the foremost last, and by id the properties that complete their nodes."""
    run = sorted(map(AssetOutcomes, nodes), key=lambda each: -each.worst_loss)
    foremost, properties = _foremost(tx), {}
    for place, (each, where) in enumerate(zip(run, _places(tx, run), strict=True)):
        order = {"precedence": foremost + len(run) - place if stands else 0}
        among = {"area_rank": place + 1, "area_count": len(run)} if len(run) > 1 else {}
        properties[each.id] = {"key": each.node["key"], **order, **among, **where, **each.lists()}
    return run[::-1], properties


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


def _write_ranks(tx: Transaction, ranks: Sequence[tuple[str, list[Rank]]]) -> None:
    """By analysis. Where two cover an asset, the later wins."""
    rows = {row.key: (*row, analysis_id) for analysis_id, its in ranks for row in its}
    in_key_order = [rows[key] for key in sorted(rows)]  # which the index finds fastest
    pieces = pieces_of("records/rank", in_key_order, NODE, degraded_below=DEGRADED_BELOW)
    tx.defer("Writing ranks", pieces, in_order=False)


def _replace_states(tx: Transaction, outcomes: AssetOutcomes | None) -> None:
    """Flows add up only within one analysis, so it replaces them everywhere, whatever its region."""
    if tx.meta["format"] > FIRST_FORMAT:  # no other graph has any
        keys = tx.run("records/with_any", names=["supply_analysis_id"])[0]["keys"]
        tx.defer("Clearing flows", pieces_of("records/clear_states", keys, NODE), in_order=False)
        if outcomes:
            pieces = pieces_of("records/set_states", outcomes.states, NODE, id=outcomes.id)
            tx.defer("Writing flows", pieces, in_order=False)
