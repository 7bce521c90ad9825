"""A comparison of two analyses in a planner's words."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from resilience_graph.studies.analyze.result import Analysis
from resilience_graph.studies.analyze.wording import consequence, loss_meaning, whom_it_counts
from resilience_graph.studies.compare.settings import regions_sentence, settings_table, value_in_words
from resilience_graph.summary import Summary, Table
from resilience_graph.words import counted, label, listed, percent

if TYPE_CHECKING:
    from resilience_graph.studies.compare.study import Comparison

CHANGES = {  # in words
    **{change: change for change in ("added", "removed", "moved", "reclassed", "reweighted", "resupplied")},
    "capacity": "with another capacity",
    "ends": "with other ends",
    "demand": "with another demand",
    "backup_hours": "with other backup hours",
}
_RANKS_SHOWN = 10
_EXAMPLES_SHOWN = 3


def top_ranked(ranks: pd.DataFrame, top: int) -> pd.DataFrame:
    """The rows that are among the first `top` in either analysis."""
    return ranks[(ranks[["rank_before", "rank_after"]] <= top).fillna(False).any(axis="columns")]


def summarise(comparison: "Comparison") -> Summary:
    tables = [
        _worst_sets(comparison),
        _ranks("Groups whose failure alone loses most", comparison.group_ranks, {"key": "Group"}),
        _ranks("Assets whose failure alone loses most", comparison.ranks, {"name": "Name", "key": "Key"}),
        _data(comparison),
        settings_table("Parameters that differ", comparison.parameters),
        settings_table("Rules that differ", comparison.rules),
    ]
    return Summary(
        f"From analysis {_named(comparison.before)} to {_named(comparison.after)}",
        (*_unlike(comparison), *_headline(comparison), _causes(comparison)),
        tuple(table for table in tables if table and len(table.rows)),
        notes=_small_print(comparison),
    )


def _named(analysis: Analysis) -> str:
    return f"{analysis.id} ({analysis._provenance.created:%Y-%m-%d %H:%M} UTC)"


def _headline(comparison: "Comparison") -> list[str]:
    shared = comparison.worst_sets.dropna(subset=["loss_before", "loss_after"])
    if shared.empty:
        return ["The two have no k in common, so their worst sets cannot be compared."]
    last = shared.iloc[-1]
    before, after = (
        f"{last['loss_' + side]:,.2f} ({percent(last['part_lost_' + side])})" for side in ("before", "after")
    )
    loss = f"stays at {after}" if before == after else f"goes from {before} to {after}"
    members = f"keeps {len(last['kept'])} of its members" if last["left"] else "has the same members"
    opening = f"At k = {last['k']} the worst set {members}" + f", and its loss {loss}" * comparison.same_measure
    return [f"{opening}.", *_consequences(comparison, last["k"])]


def _consequences(comparison: "Comparison", k: int) -> list[str]:
    was, now = (
        consequence(each, next(found for found in each.results if found.k == k).contingencies[0])
        for each in (comparison.before, comparison.after)
    )
    if was == now:
        return [f"It still leaves {now}."] if now else []
    return [f"{opening} {left}." for opening, left in (("Before, it left", was), ("Now it leaves", now)) if left]


def _unlike(comparison: "Comparison") -> list[str]:
    return [*regions_sentence(comparison.before._provenance, comparison.after._provenance), *_measures(comparison)]


def _measures(comparison: "Comparison") -> list[str]:
    if comparison.same_measure:
        return []
    return [
        f"The losses cannot be compared. Before, a loss is {loss_meaning(comparison.before)}. After, it is "
        f"{loss_meaning(comparison.after)}."
    ]


def _causes(comparison: "Comparison") -> str:
    counts = [f"{count:,} {words}" for change, words in CHANGES.items() if (count := len(comparison._changed(change)))]
    if counts:
        which = " and the networks' parts" if comparison.before._has_flows or comparison.after._has_flows else ""
        data = f"Of the ranked assets{which}: {listed(counts)}."
    elif comparison.same_data:
        data = "The data is the same."
    else:
        data = "The ranked assets are the same, but not all of the network around them."
    settings = [
        f"{counted(len(table), noun)} {'differs' if len(table) == 1 else 'differ'}"
        for noun, table in (("parameter", comparison.parameters), ("rule", comparison.rules))
        if len(table)
    ]
    return f"{data} {listed(settings) or 'The parameters and the rules are the same'}."


def _worst_sets(comparison: "Comparison") -> Table:
    names = comparison.ranks.set_index("key")["name"]

    def lines(keys: list[str]) -> str:
        return "\n".join(label(key, names.get(key)) for key in keys)

    sets = comparison.worst_sets
    rows = sets[["k", "loss_before", "loss_after"]].set_axis(["k", "Loss before", "Loss after"], axis="columns")
    if comparison.same_measure:
        rows["Change"] = sets["loss_after"] - sets["loss_before"]
    rows["Only before"], rows["Only after"] = sets["left"].map(lines), sets["entered"].map(lines)
    return Table("Worst sets", rows, {"Change": "+z,.2f"})


def _ranks(title: str, ranks: pd.DataFrame | None, described: dict[str, str]) -> Table | None:
    if ranks is None:
        return None
    headings = {"rank_after": "Rank", "rank_before": "Was", **described}
    headings |= {"single_loss_before": "Loss before", "single_loss_after": "Loss after"}
    return Table(title, top_ranked(ranks, _RANKS_SHOWN)[list(headings)].rename(columns=headings))


def _data(comparison: "Comparison") -> Table:
    best_rank = comparison.ranks.set_index("key")[["rank_before", "rank_after"]].min(axis="columns")
    rows = []
    for change, words in CHANGES.items():
        changed = comparison._changed(change).sort_values("key", key=lambda keys: keys.map(best_rank))
        if len(changed):
            shown = changed.head(_EXAMPLES_SHOWN)
            units = [_unit(comparison.after, change, name) for name in shown["class"]]
            rows.append((words, len(changed), "\n".join(map(_example, shown.itertuples(), units))))
    return Table("Assets that differ", pd.DataFrame(rows, columns=["Change", "Assets", "The highest ranked"]))


def _unit(analysis: Analysis, change: str, asset_class: str) -> str | None:
    rules = analysis._provenance.rules
    if change not in ("capacity", "demand"):
        return "h" if change == "backup_hours" else None
    kind = rules.classes[asset_class]
    services = kind.needs if change == "demand" else [kind.carries or kind.supplies]
    return next((rules.services[name].unit or "units" for name in services if name in rules.network_services), None)


def _example(row: Any, unit: str | None) -> str:
    asset = label(row.key, row.name)
    if pd.notna(row.km):
        return f"{asset}, by {row.km:,.3f} km"
    if pd.isna(row.before) and pd.isna(row.after):
        return asset
    if row.change == "ends":
        return f"{asset}, was {value_in_words(row.before)}, is {value_in_words(row.after)}"
    before, after = (
        "none" if pd.isna(each) else f"{value_in_words(each)} {unit or ''}".strip() for each in (row.before, row.after)
    )
    return f"{asset}, from {before} to {after}"


def cautions(comparison: "Comparison") -> list[str]:
    """Why the losses may not be alike, then what each analysis has to say."""
    return [*_unlike(comparison), *_own_notes(comparison)]


def _own_notes(comparison: "Comparison") -> list[str]:
    before, after = comparison.before, comparison.after
    notes = [f"In both: {note}" for note in after.notes if note in before.notes]
    for one, other in ((before, after), (after, before)):
        notes += [f"In {one.id}: {note}" for note in one.notes if note not in other.notes]
        if one.weight_unit is None and other.weight_unit not in (None, "class weights"):
            notes.append(
                f"Analysis {other.id} has weights in {other.weight_unit}. {one.id} did not record its unit, so its "
                "losses may be in another."
            )
    return notes


def _small_print(comparison: "Comparison") -> tuple[str, ...]:
    before, after = comparison.before, comparison.after
    notes = [*(whom_it_counts(before) or whom_it_counts(after)), *_own_notes(comparison)]
    if comparison.same_measure and (after.settled or after.weight_unit not in (None, "class weights")):
        notes.append(f"Loss is {loss_meaning(after)}.")
    if before.parameters.get("region") != after.parameters.get("region"):
        notes.append('"Added" and "removed" include assets that only one of the regions covers.')
    if len(comparison._changed("resupplied")):
        notes.append('"Resupplied" means that the asset\'s suppliers, or their shares, differ.')
    notes += [
        f"Analysis {each.id} is not proved for every k, so a difference may come from where its solver stopped."
        for each in (before, after)
        if any(found.status != "proved" for found in each.results)
    ]
    if before._provenance.version != after._provenance.version:
        notes.append(f"They were made by releases {before._provenance.version} and {after._provenance.version}.")
    return tuple(notes)
