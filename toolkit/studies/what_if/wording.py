"""A what-if in a planner's words."""

from typing import TYPE_CHECKING

import pandas as pd

from resilience_graph.case.supply import PEOPLE_OF_A_REGION
from resilience_graph.model import DEGRADED_BELOW, Status
from resilience_graph.model.flows import amount
from resilience_graph.summary import PERCENT, Chart, Summary, Table
from resilience_graph.words import (
    all_in_json,
    counted,
    listed,
    listed_in_full,
    option,
    over_stages,
    percent,
    spaced,
    whose_service,
)

if TYPE_CHECKING:
    from resilience_graph.studies.what_if.study import Explanation, Scenario

_NAMED_IN_THE_TITLE = 3
_SUPPLIERS_SHOWN = 8
_SHORTFALLS_SHOWN = 10


def summarise(scenario: "Scenario") -> Summary:
    names, count = scenario._names, len(scenario.failed)
    sentences = _headline(scenario)
    if count > _NAMED_IN_THE_TITLE:
        title = f"If {counted(count, 'asset')} fail"
        sentences.insert(0, f"They are {listed_in_full(scenario._failures)}.")
    else:
        failures = listed_in_full([names[key] for key in scenario.failed]) or "nothing more"
        title = f"If {failures} {'fail' if count > 1 else 'fails'}"
    for explanation in scenario.why:
        sentences += ["", *explanation.sentences]
    tables = [_suppliers(each, names[each.asset]) for each in scenario.why]
    by_stage = pd.DataFrame({"Stage": range(scenario.stages + 1)[1:], "Service": scenario.service_by_stage})
    return Summary(
        title,
        tuple(sentences),
        (*tables, *_shortfalls(scenario), _by_class(scenario), _worst_hit(scenario)),
        (Chart("Service by stage", by_stage, "Service level"),),
        _small_print(scenario),
    )


def _headline(scenario: "Scenario") -> list[str]:
    given, levels = scenario._assumptions, scenario.levels
    whose = whose_service(given.for_) if given.for_ else "all service"
    down = f"With {listed_in_full(given.down)} already down, the" if given.down else "The"
    degraded = (levels["stage_0"] > 0) & (levels[f"stage_{scenario.stages}"] < DEGRADED_BELOW)
    leaving = "" if given.settled else f", leaving {percent(scenario.service_by_stage[-1])} at the last"
    when = f"After {given.after}, this" if given.after else "This"
    return [
        *(f"{start} leaves {harm}." for start, harm in zip([when, "It"], scenario._harms, strict=False)),
        *(note for note in scenario.notes if note.startswith(PEOPLE_OF_A_REGION)),
        f"{down} loss is {scenario.loss:,.2f}: {percent(scenario.loss / scenario.full_service, rough=True)} of "
        f"{' '.join(filter(None, [whose, scenario.region]))} {over_stages(scenario.stages, given.settled)}{leaving}.",
        f"Besides those that fail, {counted(int(degraded.sum()), 'asset ends', 'assets end')} "
        f"below {DEGRADED_BELOW:.0%} of full service.",
    ]


def _shortfalls(scenario: "Scenario") -> list[Table]:
    pockets, rules = scenario.shortfalls, scenario._provenance.rules
    if pockets.empty:
        return []
    shown = pockets.groupby("service").head(_SHORTFALLS_SHOWN)

    def named(keys: tuple[str, ...]) -> str:
        return listed((scenario._names[key] for key in keys), most=3)

    rows = {
        "Service": shown["service"].map(spaced),
        "Cause": shown["cause"],
        "Unserved": [
            amount(value, rules, service) if service in scenario.unserved else ""
            for service, value in zip(shown["service"], shown["unserved"], strict=True)
        ],
        "Consumers": shown["consumers"].map(named),
        "After the loss of": [
            listed_in_full([scenario._names[key] for key in keys]) or "nothing" for keys in shown["failed"]
        ],
        "Full": shown["full"].map(named),
        "Rests on a guess": ["yes" if keys else "" for keys in shown["guessed"]],
    }
    cut = f" ({len(shown)} of {len(pockets):,}; {all_in_json()})" * (len(shown) < len(pockets))
    table = pd.DataFrame({heading: column for heading, column in rows.items() if any(column)})
    return [Table(f"Where the networks fall short{cut}", table)]


def _by_class(scenario: "Scenario") -> Table:
    wide = scenario.service_by_class.pivot(index="class", columns="stage", values="service_level")
    wide = wide.sort_values(scenario.stages, kind="stable").rename(index=spaced)
    if len(wide) > 1:
        wide.loc["all together"] = scenario.service_by_stage
    wide.columns = [f"Stage {stage}" for stage in wide.columns]
    if scenario._assumptions.settled:
        wide = wide.iloc[:, [-1]].set_axis(["Settled"], axis="columns")
    return Table("Service left", wide.rename_axis("Class").reset_index(), dict.fromkeys(wide.columns, PERCENT))


def _worst_hit(scenario: "Scenario") -> Table:
    hit, names = scenario.worst_hit, scenario._names
    rows = pd.DataFrame(
        {
            "Name": hit["name"],
            "Class": hit["class"].map(spaced),
            "Key": hit["key"],
            "Service left": hit["service_level"],
            "Loss": hit["loss"],
            "Reached from": [" → ".join(names[key] for key in chain[:-1]) for chain in hit["chain"]],
        }
    )
    return Table("Worst hit by the cascade", rows, {"Service left": PERCENT})


def _suppliers(explanation: "Explanation", name: str) -> Table:
    headings = {
        "name": "Name",
        "key": "Key",
        "service": "Service",
        "worst_share": "Worst-case share",
        "supplier_loss": "Its own loss",
        "passed_on": "Passed on",
    }
    rows = explanation.suppliers[list(headings)].rename(columns=headings).head(_SUPPLIERS_SHOWN)
    return Table(f"Suppliers that pass most loss on to {name}", rows, dict.fromkeys(rows.columns[3:], PERCENT))


def _small_print(scenario: "Scenario") -> tuple[str, ...]:
    when = "for all the stages together" if scenario.parameters["static"] else "at each stage"
    counting = "counted once, at the last stage" if scenario._assumptions.settled else "summed over the stages"
    notes = [
        f"A stage is one step along the dependencies, not a length of time. Loss is weighted service lost, {counting}.",
        f"Shares are the worst within their uncertainty (δ = {scenario.delta:g}), chosen {when}.",
        *(note for note in scenario.notes if not note.startswith(PEOPLE_OF_A_REGION)),
    ]
    if len(scenario.shortfalls) or scenario.unserved:
        notes.append(
            "Networks are rerouted within their capacities, and what matters least is shed first. That is the state "
            "after redispatch: protection, frequency and pressure are not modelled."
        )
        if scenario.region:
            notes.append("The region is served first from the networks that it shares, so it may in fact lose more.")
    if scenario.status is not Status.PROVED:
        notes.append(f"The solver stopped early: other shares may lose up to {scenario.bound:,.2f}.")
    if scenario._inferred:
        notes.append("Some dependencies are inferred from class and distance. Check a chain before you act on it.")
    if scenario.written:
        notes.append("Each asset's last service level is now its scenario_level in the graph.")
    elif not scenario.why and len(scenario.worst_hit):
        notes.append(f"{option('why', 'ASSET')} explains one asset's loss.")
    return tuple(notes)
