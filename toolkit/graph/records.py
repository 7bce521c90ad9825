"""Writing analyses and studies back to the graph, and reading them again.

No function here lets a failed write cost its caller the answer: each warns, and returns.
"""

import dataclasses
import logging
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from resilience_graph.errors import ResilienceError, listed
from resilience_graph.graph import stored_form
from resilience_graph.graph.stored import node_key
from resilience_graph.graph.stored_form import ANALYSIS_KIND
from resilience_graph.graph.transaction import Transaction
from resilience_graph.model.analysis import DEGRADED_BELOW, Analysis
from resilience_graph.model.record import StudyRecord

if TYPE_CHECKING:
    from resilience_graph.graph.connection import Graph

log = logging.getLogger(__name__)

_RANK_COLUMNS = ["key", "rank", "single_loss", "worst_set_sizes"]
_OUTDATED = "The graph changed meanwhile, so %s, and no asset was touched. Run it again for current results."
_UNSAVED = "The results stand, but could not be written to the graph. %s"


def save_analysis(graph: "Graph", analysis: Analysis) -> Analysis:
    return save_analyses(graph, [analysis])[0]


def save_analyses(graph: "Graph", analyses: Sequence[Analysis]) -> list[Analysis]:
    """Record them in one transaction. One whose data has changed comes back stale, and ranks nothing."""
    try:
        with graph._store.write() as tx:
            saved = [_save_analysis(tx, analysis) for analysis in analyses]
    except ResilienceError as error:
        log.warning(_UNSAVED, error)
        return [dataclasses.replace(analysis, write_error=str(error)) for analysis in analyses]
    if stale := [analysis.id for analysis in saved if analysis.stale]:
        log.warning(_OUTDATED, f"analysis {listed(stale)} is recorded as stale")
    return saved


def _save_analysis(tx: Transaction, analysis: Analysis) -> Analysis:
    analysis = dataclasses.replace(analysis, stale=analysis._provenance.revision != tx.revision)
    tx.run(
        "records/create_analysis",
        properties=stored_form.analysis_properties(analysis),
        contingencies=stored_form.contingency_properties(analysis),
    )
    if not analysis.stale:
        rankings = [analysis.ranking[[*_RANK_COLUMNS, "service_level"]]]
        if analysis.group_ranking is not None:
            rankings.append(analysis.group_ranking[_RANK_COLUMNS])
        for ranking in rankings:
            tx.batches("records/rank", ranking, doing="Writing ranks", id=analysis.id, degraded_below=DEGRADED_BELOW)
    return analysis


def save_study(graph: "Graph", record: StudyRecord, asset_values: pd.DataFrame | None = None) -> StudyRecord:
    """Record a study. Each column of `asset_values`, indexed by key, replaces that property on every asset."""
    try:
        with graph._store.write() as tx:
            saved = dataclasses.replace(record, stale=record.provenance.revision != tx.revision)
            values = pd.DataFrame() if saved.stale or asset_values is None else asset_values
            tx.run("records/create_study", properties=stored_form.study_properties(saved, list(values.columns)))
            _replace_asset_values(tx, values)
    except ResilienceError as error:
        log.warning(_UNSAVED, error)
        return dataclasses.replace(record, write_error=str(error))
    if saved.stale:
        log.warning(_OUTDATED, f"study {saved.provenance.id} is recorded as stale")
    return saved


def save_scenario(graph: "Graph", levels: pd.Series, revision: int | None) -> bool:
    """Replace `scenario_level` with these levels, by key, and say whether that was done."""
    try:
        with graph._store.write() as tx:
            if revision != tx.revision:
                log.warning(_OUTDATED, "the scenario was not written")
                return False
            _replace_asset_values(tx, levels.astype(float).to_frame("scenario_level"))
    except ResilienceError as error:
        log.warning(_UNSAVED, error)
        return False
    return True


def _replace_asset_values(tx: Transaction, values: pd.DataFrame) -> None:
    clear_asset_values(tx, values.columns)
    tx.batches("records/set_values", values.rename_axis("key").reset_index(), doing="Writing results")


def clear_asset_values(tx: Transaction, names: Iterable[str]) -> None:
    """Remove these properties from every asset."""
    if nulls := dict.fromkeys(names):
        tx.run("records/clear_values", nulls=nulls)


def list_analyses(graph: "Graph") -> pd.DataFrame:
    """The recorded analyses and studies, oldest first: id, kind (the command that made it), created, region, stale."""
    with graph._store.read() as tx:
        found = tx.table("records/list")
    created = pd.to_datetime([moment.to_native() for moment in found["created"]], utc=True)
    return found.assign(created=created).astype({"id": "str", "kind": "str", "region": "str", "stale": bool})


def load_analysis(graph: "Graph", analysis_id: str | None = None) -> Analysis:
    """A recorded analysis, by its id or the start of it; by default the latest."""
    with graph._store.read() as tx:
        record = _latest_analysis(tx) if analysis_id is None else find_record(tx, analysis_id)
        if record["kind"] != ANALYSIS_KIND:
            raise ResilienceError(
                f"{record['id']} is a {record['kind']} study, not an analysis. `resilience status` lists both."
            )
        stored = tx.run("records/analysis", key=node_key("analysis", record["id"]))[0]["stored"]
    return stored_form.analysis_from(stored)


def _latest_analysis(tx: Transaction) -> dict[str, Any]:
    analyses = [record for record in tx.run("records/list") if record["kind"] == ANALYSIS_KIND]
    if not analyses:
        raise ResilienceError("The graph holds no analysis. Run `resilience analyze` first.")
    return analyses[-1]


def find_record(tx: Transaction, start: str) -> dict[str, Any]:
    """The id, kind, created, region and stale of the one analysis or study whose id starts so."""
    records = tx.run("records/list")
    found = [record for record in records if start and record["id"].startswith(str(start).lower())]
    if len(found) > 1:
        raise ResilienceError(f"{start!r} could mean {listed(each['id'] for each in found)}. Give more of the id.")
    if not found:
        known = listed(record["id"] for record in reversed(records))
        remedy = f"The graph holds {known}, the latest first." if known else "Run `resilience analyze` first."
        raise ResilienceError(f"There is no analysis {start!r}. {remedy}")
    return found[0]


def load_studies(graph: "Graph") -> list[StudyRecord]:
    """The recorded studies, oldest first."""
    with graph._store.read() as tx:
        return [stored_form.study_from(row["stored"]) for row in tx.run("records/studies")]
