"""The frame of every command that changes the inventory: draft, plan, save, tell."""

from collections.abc import Callable, Sequence

from resilience_graph import progress
from resilience_graph.errors import log
from resilience_graph.graph import stored
from resilience_graph.graph.changes import Changes
from resilience_graph.graph.connection import Graph
from resilience_graph.graph.draft import Draft
from resilience_graph.graph.saving import save_plan
from resilience_graph.graph.undoing import save_undone
from resilience_graph.graph.weights import mixed_units
from resilience_graph.model import Rules, lineage_of
from resilience_graph.summary import Outcome
from resilience_graph.words import command, counted


def edit(
    graph: Graph,
    change: Callable[[Draft], None],
    *,
    rules: Rules | None = None,
    infer: bool | None = None,
    dry_run: bool = False,
    expect: int | None = None,
    readings: Sequence[Outcome] = (),
) -> Changes:
    """Let `change` edit a draft of the inventory, then save the difference, all or nothing.

    Edits made by hand that this undoes are saved in a file first.
    `infer` is as for `Draft.plan`, and `expect` as for `Store.write`.
    """
    edits_file = None
    with progress.task("Comparing with the graph") as bar:
        with graph._store.read() if dry_run else graph._store.write(expect=expect) as tx:
            draft = Draft(tx, rules)
            change(draft)
            plan = draft.plan(infer=infer)
            leaving = plan.removed_keys
            foreign_links = tx.run("inventory/users_relationships", keys=leaving)[0]["count"] if leaving else 0
            if not dry_run:
                bar.describe("Saving")
                edits_file = save_undone(plan.fates.undone, plan.saved_edits) if plan.fates.undone else None
                save_plan(tx, plan)
                draft.surveyed.save(tx)
        if plan.network:
            lineage_of(plan.network).revision = tx.revision
    changes = Changes._of(
        plan,
        readings,
        revision=tx.revision,
        dry_run=dry_run,
        infer=bool(infer),
        foreign_links=foreign_links,
        edits_file=edits_file,
    )
    if plan.assets and (mixed := mixed_units(plan.all_assets)):
        log.warning("%s", mixed)
    if changes.changed and not dry_run:
        _tell(changes)
        if plan.new_rules and graph._workspace:
            graph._workspace.colour_classes(map(stored.class_label, plan.rules.classes))
    return changes


def _tell(changes: Changes) -> None:
    if changes.groups_dropped:
        groups = counted(changes.groups_dropped, "group")
        log.warning(f"Dropped %s that no longer fit the data. Run {command('group')} again.", groups)
    if len(changes.aside):
        rows = counted(len(changes.aside), "stated dependency lacks", "stated dependencies lack")
        log.warning(f"%s an end, and will wait aside for it. {command('status')} lists which.", rows)
    if len(changes.waiting):
        links = counted(changes.waiting["link"].nunique(), "link lacks", "links lack")
        log.warning(f"%s an end, and will carry nothing until it is back. {command('status')} lists which.", links)
