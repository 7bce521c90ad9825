"""An analysis in a planner's words."""

from collections import defaultdict
from typing import TYPE_CHECKING

import pandas as pd

from resilience_graph.case.supply import people_of_a_region, people_sentence
from resilience_graph.model import Status
from resilience_graph.model.flows import amount
from resilience_graph.studies.analyze.findings import Contingency, Finding
from resilience_graph.summary import PERCENT, Summary, Table
from resilience_graph.words import (
    NOTHING,
    all_in_json,
    capitalised,
    counted,
    how_many,
    in_figures,
    label,
    listed,
    listed_in_full,
    over_stages,
    percent,
    service_name,
    spaced,
    whose_service,
)

if TYPE_CHECKING:
    from resilience_graph.studies.analyze.result import Analysis

_RANKS_SHOWN = 10
_GUESSES_NAMED = 3
_GUESSES = {"capacity": "rating"}


def summarise(analysis: "Analysis") -> Summary:
    title = analysis._titled(f"Worst failures among {counted(analysis.asset_count, 'asset')}")
    tables = [_shortages(analysis), _worst_sets(analysis), _group_ranking(analysis), _ranking(analysis)]
    return Summary(
        title, (*_headline(analysis), *_caveats(analysis)), tuple(filter(None, tables)), notes=_small_print(analysis)
    )


def noun(analysis: "Analysis") -> str:
    """What k counts."""
    if analysis._threat.groups:
        return "group"
    return "strike" if analysis._threat.strike_km else "failure"


def when(analysis: "Analysis") -> str:
    """At which stages the loss counts."""
    if analysis._unsettled:
        return f"at stage {analysis.stages}, when the cascade may not yet have settled"
    return over_stages(analysis.stages, analysis.settled)


def loss_meaning(analysis: "Analysis") -> str:
    """What a loss is, with its unit."""
    what = "weighted service lost"
    if analysis.weight_unit == "people":
        what = "people without a service, each counted once for every service that they lose"
    elif analysis.weight_unit not in (None, "class weights"):
        what = f"service lost in {analysis.weight_unit}"
    return f"{what}, {when(analysis) if analysis.settled else 'summed over the stages'}"


def whom_it_counts(analysis: "Analysis") -> list[str]:
    return [people_of_a_region()] if analysis.weight_unit == "people" and analysis.region else []


def consequence(analysis: "Analysis", contingency: Contingency) -> str | None:
    """What a set leaves at the last stage: people without services, or else demand unserved, if there is any."""
    return _people(contingency) or _unserved(analysis, contingency)


def _people(contingency: Contingency) -> str | None:
    without = contingency.people_without
    if not any(round(people) for people in without.values()):
        return None
    return people_sentence(pd.DataFrame({"service": list(without), "without": list(without.values())}))


def _unserved(analysis: "Analysis", contingency: Contingency) -> str | None:
    amounts = [
        f"{amount(short, analysis._provenance.rules, service)} of {spaced(service)}"
        for service, short in contingency.unserved.items()
        if short > NOTHING
    ]
    return f"{listed(amounts)} unserved" if amounts else None


def _loss(analysis: "Analysis", loss: float) -> str:
    """As a part of full service, which needs no unit."""
    return percent(loss / analysis.full_service)


def together_sentence(analysis: "Analysis", contingency: Contingency) -> str | None:
    if not contingency.together:
        return None
    added, alone = contingency.loss - (analysis.base_loss or 0), contingency.one_by_one
    more = " more" if analysis.base_loss else ""
    singly = (
        f"one by one they take {_loss(analysis, alone)}{more} in all" if alone else f"none takes anything{more} alone"
    )
    return (
        f"These {counted(len(contingency.chosen), noun(analysis))} matter {'mainly' if alone else 'only'} together: "
        f"{singly}, but at once they take {_loss(analysis, added)} of service. No ranking of single failures "
        "shows that."
    )


def _guess_sentence(contingency: Contingency) -> str | None:
    if not contingency.guessed:
        return None
    links = defaultdict(list)
    for key, words in contingency.guessed.items():
        for word in words.split():
            links[_GUESSES.get(word, word)].append(key)
    guesses = [
        f"the {what} of {listed(keys) if len(keys) <= _GUESSES_NAMED else counted(len(keys), 'link')}"
        for what, keys in sorted(links.items(), reverse=True)
    ]
    if any(len(keys) > _GUESSES_NAMED for keys in links.values()):
        guesses.append(all_in_json())
    return f"This rests on guesses, which are worth checking: {'; '.join(guesses)}."


def _caveats(analysis: "Analysis") -> list[str]:
    """For the set of the headline; then which other sets need the same words."""
    if not (answered := [found for found in analysis.results if found.contingencies]):
        return []
    *others, last = answered
    worst = last.contingencies[0]
    sentences = [*whom_it_counts(analysis), together_sentence(analysis, worst), _guess_sentence(worst)]
    if sizes := [found.k for found in others if found.contingencies[0].together]:
        sentences.append(
            f"At k = {listed(sizes)} the worst set loses much more than its members do one by one"
            + (" too." if worst.together else ", which no ranking of single failures shows.")
        )
    if sizes := [found.k for found in others if found.contingencies[0].guessed]:
        sentences.append(f"At k = {listed(sizes)} the worst set rests on guesses about links; {all_in_json()}.")
    if analysis.base_loss and analysis._has_flows:
        state = "With nothing more failed" if analysis._assumptions.down else "With nothing failed"
        sentences.append(
            f"{state}, {_loss(analysis, analysis.base_loss)} of service is lost. Every loss includes that."
        )
    return [sentence for sentence in sentences if sentence]


def _headline(analysis: "Analysis") -> tuple[str, ...]:
    answered = [found for found in analysis.results if found.contingencies]
    if not answered:
        return ("The solver was stopped before it found a set.",)
    found, given, threat = answered[-1], analysis._assumptions, analysis._threat
    worst = found.contingencies[0]
    what = how_many(found.k, noun(analysis)) + ("" if found.status is Status.PROVED else " found")
    if threat.attack_budget:
        what += f" within a budget of {in_figures(threat.attack_budget)}"
    if given.down:
        what += f", with {listed_in_full(given.down)} already down,"
    whose = whose_service(given.for_) if given.for_ else "the region's service"
    share = f"{_loss(analysis, worst.loss)} of {whose} {when(analysis)}"
    if not analysis.settled:
        share += f", leaving {percent(worst.service_by_stage[-1])} at the last"
    if not (left := consequence(analysis, worst)):
        return (f"The worst {what} would take {share}.",)
    sentences = [f"The worst {what} would leave {left}{'' if analysis.settled else f' at stage {analysis.stages}'}."]
    if _people(worst) and (unserved := _unserved(analysis, worst)):
        return (*sentences, f"With {unserved}, that takes {share}.")
    return (*sentences, f"That takes {share}.")


def shortage_columns(analysis: "Analysis", contingency: Contingency) -> dict[str, float]:
    """People without each service, then each network's demand unserved, under headings that hold the units."""
    services = analysis._provenance.rules.services
    columns: dict[str, float] = {
        f"People without {service_name(service)}": round(people)
        for service, people in contingency.people_without.items()
    }
    for service, short in contingency.unserved.items():
        columns[f"{capitalised(spaced(service))} unserved, {services[service].unit or 'units'}"] = short
    return columns


def _shortages(analysis: "Analysis") -> Table | None:
    rows = pd.DataFrame(
        {"k": found.k, "Rank": each.rank, **columns}
        for found in analysis.results
        for each in found.contingencies
        if (columns := shortage_columns(analysis, each))
    )
    if rows.empty:
        return None
    title = "What the worst sets leave" + ("" if analysis.settled else f" at stage {analysis.stages}")
    return Table(title, rows if (rows["Rank"] > 1).any() else rows.drop(columns="Rank"))


def _proof(found: Finding) -> str:
    if found.status is Status.PROVED:
        return "proved"
    return f"{spaced(found.status)}, " + ("no bound" if found.gap is None else f"gap {found.gap:.2%}")


def _worst_sets(analysis: "Analysis") -> Table:
    assets = analysis.ranking.set_index("key")

    def member(key: str) -> str:
        if noun(analysis) == "group":
            return key
        around = "around " if noun(analysis) == "strike" else ""
        return around + label(key, assets.at[key, "name"], assets.at[key, "class"])

    def members(each: Contingency) -> str:
        lines = [member(key) for key in each.chosen]
        if noun(analysis) != "failure":
            lines.append(f"{counted(len(each.assets), 'asset')} in all")
        if marks := ["much worse together"] * each.together + ["rests on a guess"] * bool(each.guessed):
            lines.append(f"({'; '.join(marks)})")
        return "\n".join(lines)

    rows = pd.DataFrame(
        [
            (found.k, each.rank, members(each), each.loss, each.loss / analysis.full_service, _proof(found))
            for found in analysis.results
            for each in found.contingencies
        ],
        columns=["k", "Rank", "What fails", "Loss", "Of service", "Proof"],
    )
    return Table("Worst sets", rows if (rows["Rank"] > 1).any() else rows.drop(columns="Rank"), {"Of service": PERCENT})


def _ranked_table(title: str, ranking: pd.DataFrame, headings: dict[str, str], analysis: "Analysis") -> Table:
    top = ranking.head(_RANKS_SHOWN)
    rows = top[["rank", *headings, "single_loss"]].set_axis(["Rank", *headings.values(), "Loss"], axis="columns")
    rows["Of service"] = top["single_loss"] / analysis.full_service
    rows["In worst set at k"] = top["worst_set_sizes"]
    if (is_estimate := top["key"].isin(analysis.estimated)).any():
        rows["Estimate"] = is_estimate
    if (guessed := top["key"].map(analysis._parts.set_index("key")["guessed"])).notna().any():
        rows["Guessed"] = guessed.map(lambda words: [_GUESSES.get(w, w) for w in words.split()], na_action="ignore")
    return Table(title, rows, {"Of service": PERCENT})


def _ranking(analysis: "Analysis") -> Table:
    ranking, only, title = analysis.ranking, analysis._threat.only, "Assets whose failure alone loses most"
    if only and set(only) <= set(analysis._provenance.rules.classes):
        ranking = ranking[ranking["class"].isin(only)]
        title += f" ({listed(map(spaced, only))} only, with their ranks among all)"
    ranking = ranking.head(_RANKS_SHOWN)
    ranking = ranking.assign(**{"class": ranking["class"].map(spaced)})
    headings = {"name": "Name", "class": "Class", "key": "Key"}
    return _ranked_table(title, ranking, headings, analysis)


def _group_ranking(analysis: "Analysis") -> Table | None:
    if analysis.group_ranking is None:
        return None
    title, headings = "Groups whose failure alone loses most", {"key": "Group", "size": "Assets"}
    return _ranked_table(title, analysis.group_ranking, headings, analysis)


def _small_print(analysis: "Analysis") -> tuple[str, ...]:
    edges = counted(analysis.dependency_count, "dependency", "dependencies")
    if not analysis.dependency_count and analysis._has_flows:
        origin = "These assets have no dependencies, so a failure reaches them only through the networks."
    elif not analysis.dependency_count:
        origin = "There are no dependencies, so no failure spreads."
    elif analysis.inferred_count:
        part = analysis.inferred_count / analysis.dependency_count
        origin = f"Of the {edges}, {analysis.inferred_count:,} ({part:.0%}) are inferred from class and distance."
    else:
        origin = f"Of the {edges}, none is inferred: all were stated."
    has_shares = analysis.dependency_count or not analysis._has_flows
    uncertainty = f"; each share may be off by δ = {analysis.delta:g}" if has_shares else ""
    notes = [*analysis.notes, origin, f"Loss is {loss_meaning(analysis)}{uncertainty}."]
    if analysis._has_flows:
        notes.append(
            "Supply is rerouted within capacities, and what matters least is shed first. Voltage, pressure and "
            "protection are not modelled, so a real outage can be wider."
        )
    notes.append('"Proved" means the worst for this model and these dependencies. It is not a forecast.')
    if analysis.stale:
        notes.append("The graph's data has changed since this analysis. Run it again for current results.")
    return tuple(notes)
