"""Taking a source or an analysis out of the graph."""

from resilience_graph.errors import ResilienceError
from resilience_graph.graph import standing
from resilience_graph.graph.changes import Changes
from resilience_graph.graph.connection import Graph
from resilience_graph.graph.draft import Draft
from resilience_graph.graph.editing import edit
from resilience_graph.graph.formats import settle_format
from resilience_graph.graph.records import clear_asset_values, find_record
from resilience_graph.graph.weights import drop_worked_out
from resilience_graph.model import public
from resilience_graph.model.record import ANALYSIS_KIND
from resilience_graph.summary import Outcome, Summary
from resilience_graph.words import command, counted, option, suggest


class RemovedAnalysis(Outcome):
    """The analysis or study that was removed or, in a dry run, would be."""

    dry_run: bool
    revision: int
    id: str
    kind: str
    contingencies: int
    ranked: int  # assets and groups that still carry its ranks
    properties: tuple[str, ...]  # what a study wrote on the assets, if no later one has replaced it

    def _summary(self) -> Summary:
        verb = "would go" if self.dry_run else "went"
        sentences = [f"The {self.kind} record {self.id} {verb}."]
        if self.contingencies:
            sentences.append(f"With it {verb} {counted(self.contingencies, 'contingency', 'contingencies')}.")
        if self.ranked:
            sentences.append(
                f"Its ranks on {counted(self.ranked, 'node')} {verb} too. Where it had replaced those of another "
                f"analysis, they {'would stand' if self.dry_run else 'stand'} again."
            )
        sentences += [f"The property {name} {verb} from every asset." for name in self.properties]
        return Summary("Dry run: nothing was written" if self.dry_run else "Removed", tuple(sentences))


@public()
def remove(
    graph: Graph,
    *,
    source: str | None = None,
    analysis: str | None = None,
    weights: bool = False,
    dry_run: bool = False,
) -> Changes | RemovedAnalysis:
    """Remove a source or a recorded result. Other sources' stated rows and links that lose an end wait for it.

    Parameters
    ----------
    source : str, optional
        Its assets, links, stated dependencies and areas go.
    analysis : str, optional
        Or else the id of an analysis or a study.
    weights : bool, default False
        Or else the weights that `people` or a study's population set: each asset takes its class's again.

    Returns
    -------
    Changes or RemovedAnalysis
        What went, or would go.
    """
    return remove_at(graph, None, source=source, analysis=analysis, weights=weights, dry_run=dry_run)


def remove_at(
    graph: Graph,
    revision: int | None,
    *,
    source: str | None,
    analysis: str | None,
    weights: bool = False,
    dry_run: bool = False,
) -> Changes | RemovedAnalysis:
    """`remove`, provided that the graph is still at the revision that the user was shown."""
    if (source is not None) + (analysis is not None) + bool(weights) != 1:
        raise ResilienceError(
            f"Name either a source or an analysis to remove, or else give {option('weights', True)}. "
            f"{command('status')} lists sources and analyses."
        )
    if source is not None:
        return edit(graph, lambda draft: _drop_source(draft, source), dry_run=dry_run, expect=revision)
    if analysis is not None:
        return _remove_analysis(graph, analysis, dry_run)
    return edit(graph, drop_worked_out, dry_run=dry_run, expect=revision)


def _drop_source(draft: Draft, source: str) -> None:
    if source not in (known := draft.sources):
        raise ResilienceError(f"The graph has no source {source!r}. {suggest(str(source), known)}")
    draft.drop_assets([source])
    draft.drop_stated(source)
    draft.drop_areas([source])


def _remove_analysis(graph: Graph, start: str, dry_run: bool) -> RemovedAnalysis:
    with graph._store.read() if dry_run else graph._store.write() as tx:
        record = find_record(tx, start)
        extent = tx.run("inventory/analysis_extent", id=record["id"])[0]
        if not dry_run:
            if record["kind"] == ANALYSIS_KIND:
                standing.catch_up(tx)
            tx.later("inventory/remove_analysis", id=record["id"])
            if record["kind"] == ANALYSIS_KIND:
                standing.withdraw(tx, record["id"])
            clear_asset_values(tx, extent["properties"])
            settle_format(tx, leaving=record["id"])
    counts = extent["contingencies"], extent["ranked"]
    return RemovedAnalysis(dry_run, tx.revision, record["id"], record["kind"], *counts, tuple(extent["properties"]))
