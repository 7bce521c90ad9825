"""A hazard's losses in a planner's words."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from resilience_graph.model import Status
from resilience_graph.model.storm import GALE_KT
from resilience_graph.studies.result import headed
from resilience_graph.summary import PERCENT, Chart, Summary, Table
from resilience_graph.words import (
    capitalised,
    counted,
    how_many,
    listed,
    listed_in_full,
    over_stages,
    percent,
    service_name,
    spaced,
    whose_service,
)

if TYPE_CHECKING:
    from resilience_graph.studies.hazard.study import Hazard

_ASSETS_SHOWN = 10
_PROBABILITIES_SHOWN = (0.9, 0.5, 0.1, 0.01, 0.001)
_PROTECTED_IN_A_TITLE = 4
_ABOVE = "Service lost is above"
_HEADINGS = {"intensity": "Intensity", "failure_chance": "Fails", "outage_chance": "Outage"}
_FORMATS = {"Intensity": ".4g", "Fails": PERCENT, "Outage": PERCENT, "Chance": PERCENT, _ABOVE: PERCENT}


def summarise(study: "Hazard") -> Summary:
    inside = study.assets[study.assets["inside"] & (_can_fail(study) | (study.assets["outage_chance"] > 0))]
    is_link = study.assets["class"].isin(study._provenance.rules.link_classes)
    likeliest = inside[(inside["outage_chance"] > 0) & ~is_link[inside.index]].head(_ASSETS_SHOWN)
    links = study.assets[is_link & (study.assets["failure_chance"] > 0)].nlargest(_ASSETS_SHOWN, "failure_chance")
    tables = [
        _tail(study),
        _by_class(inside),
        Table("Assets most likely to be out", headed(likeliest, _HEADINGS), _FORMATS),
    ]
    if len(links):
        tables.append(Table("Links most likely to fail", headed(links, _HEADINGS).drop(columns="Outage"), _FORMATS))
    if study.worst:
        members = study.assets.set_index("key").loc[list(study.worst.assets)].reset_index()
        tables.append(Table(f"The worst failures {_where(study)}", headed(members, _HEADINGS), _FORMATS))
    curve = pd.DataFrame(
        {
            "Service lost (%)": 100 * study.exceedance["loss"] / study.full_service,
            "Chance of losing more": 100 * study.exceedance["probability"],
        }
    )
    given, (protected, _) = study.parameters, study._protected
    notes = (
        *_assumptions(study),
        f"An asset fails if the hazard damages it. It is out if its service is under {given['outage_below']:.0%} at "
        "the last stage, from damage or from the cascade.",
        f"Assets fail independently (seed {given['seed']}). The interval covers sampling error only, not error in "
        f"the {'wind' if study.storm else 'footprint'}, the curves or the dependencies.",
        *(note for note in study.notes if note not in study._cautions),
    )
    title = study._titled(f"Losses from {study.storm or study.footprint}")
    return Summary(
        title + (f", with {listed(protected, _PROTECTED_IN_A_TITLE)} protected" if protected else ""),
        (*_sentences(study), *filter(None, [study._about]), *study._cautions),
        tuple(tables),
        (Chart("Exceedance curve", curve, "Chance (%)"),),
        notes,
    )


def _assumptions(study: "Hazard") -> Iterator[str]:
    given, curves = study._assumptions, study._fragility
    unit = f", and intensities are in {curves.unit}" if curves.unit else ""
    yield f"The chances of damage come from the curves of {curves.name}{unit}."
    yield (
        f"A loss is a part of {_whose(study)}, by weight, {_when(study)}{'' if given.settled else ' taken together'}. "
        f"Each share may be off by δ = {given.delta:g}, and is taken at its worst."
        + (f" The shares of {listed_in_full(given.polytopes)} have limits of their own." if given.polytopes else "")
    )
    if given.essential:
        yield f"Nothing stands in for {listed_in_full(map(_need, given.essential))}."
    if lasting := [
        f"{who} without {service_name(service)}, {counted(lasts, 'stage') if isinstance(lasts, int) else lasts}"
        for who, own in given.backup.items()
        for service, lasts in own.items()
    ]:
        yield f"Backup is taken to last: {'; '.join(lasting)}."


def _need(text: str) -> str:
    who, _, service = text.rpartition(":")
    return service_name(service) + f" at {who}" * bool(who)


def _whose(study: "Hazard") -> str:
    return whose_service(study._assumptions.for_) if study._assumptions.for_ else "the service"


def _when(study: "Hazard") -> str:
    return over_stages(study._assumptions.stages, study._assumptions.settled)


def _loss(study: "Hazard", loss: float, at_last: float) -> str:
    """In the measure of an analysis, and what that leaves."""
    given = study._assumptions
    leaving = "" if given.settled or given.stages == 1 else f", leaving {percent(1 - at_last)} at the last"
    return f"{percent(loss / study.full_service)} of {_whose(study)} {_when(study)}{leaving}"


def _can_fail(study: "Hazard") -> pd.Series:
    return study.assets["class"].isin([name for name, kind in study._provenance.rules.classes.items() if kind.can_fail])


def _where(study: "Hazard") -> str:
    return "in the storm's path" if study.storm else "inside the footprint"


def _sentences(study: "Hazard") -> list[str]:
    exposed, (on_average, at_worst) = study.assets[study._reached], study._harms
    (protected, spared), down = study._protected, study._assumptions.down
    outside = int((~exposed["inside"]).sum())
    suppliers = f" ({counted(outside, 'supplier')} outside the region among them)" if outside else ""
    interval = ""
    if study.confidence_interval:
        low, high = (percent(end / study.full_service) for end in study.confidence_interval)
        interval = f" (95% confidence: {low} to {high})"
    conditions = [f"{listed_in_full(protected)} protected"] * bool(protected) + [
        f"{listed_in_full(down)} already down"
    ] * bool(down)
    given = f"with {', and '.join(conditions)}, " if conditions else ""
    sentences = [capitalised(f"{given}on average the hazard leaves {on_average}.")] if on_average else []
    reaches = f"The storm brings {GALE_KT} kt or more to" if study.storm else "The footprint covers"
    sentences += [
        f"{reaches} {counted(len(exposed), 'asset')}{suppliers}, of which "
        f"{f'{spared:,} cannot be damaged, being protected, and ' if protected else ''}"
        f"{exposed['failure_chance'].sum():,.1f} fail on average.",
        capitalised(f"{given}the expected loss is {_loss(study, study.expected_loss, study._last_stage[0])}.")
        + f" That is the mean of {counted(study.samples, 'sample')}{interval}."
        + " It is not what the hazard would cost without that protection." * bool(protected),
    ]
    if worst := study.worst:
        proof = "proved" if worst.status is Status.PROVED else "the worst found; the search was stopped"
        sentences.append(
            f"The worst {how_many(worst.k, 'failure')} {'of unprotected assets ' * bool(protected)}{_where(study)} "
            f"would alone lose {_loss(study, worst.loss, study._last_stage[1])} ({proof})."
            + (f" That leaves {at_worst}." if at_worst else "")
        )
    if study.samples < study.parameters["samples"]:
        sentences.append(f"This is partial: it was interrupted before all {study.parameters['samples']:,} samples.")
    return sentences


def _tail(study: "Hazard") -> Table:
    shown = study.exceedance[study.exceedance["probability"].isin(_PROBABILITIES_SHOWN)]
    rows = {"Chance": shown["probability"], _ABOVE: shown["loss"] / study.full_service}
    return Table("How bad it may be", pd.DataFrame(rows), _FORMATS)


def _by_class(inside: pd.DataFrame) -> Table:
    classes = inside.groupby(inside["class"].astype("str").map(spaced).rename("Class"))
    rows = classes.agg(Assets=("key", "size"), Fails=("failure_chance", "mean"), Outage=("outage_chance", "mean"))
    return Table("Average chances by class", rows.reset_index(), _FORMATS)
