"""A survey in a planner's words."""

import math
import shlex
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from resilience_graph.case import Case
from resilience_graph.model import Network, edges_of, sphere
from resilience_graph.model.answers import DEPENDENCY, JOIN, PLURALS, RATING
from resilience_graph.model.flows import amount
from resilience_graph.studies.survey.guesses import NOBODY, Alternative, drawn_ends
from resilience_graph.studies.survey.solving import Standing
from resilience_graph.summary import PERCENT, Summary, Table
from resilience_graph.words import (
    command,
    counted,
    either,
    how_many,
    label,
    labels,
    listed,
    listed_in_full,
    option,
    over_stages,
    percent,
    service_name,
)

if TYPE_CHECKING:
    from resilience_graph.studies.survey.result import Survey

_SUPPLIERS_NAMED = 3


class Effort(NamedTuple):
    """How many guesses reached each step."""

    screened: Mapping[str, int]
    tried: int
    solved: int
    is_cut: bool  # by the time limit or Ctrl-C
    every_k: bool


def described(case: Case, alternative: Alternative, lesser: Alternative | None = None) -> dict[str, Any]:
    """The cells of a row that say what is guessed, and what may be true instead."""
    assets, kind = case.network.assets, alternative.kind
    row: dict[str, Any] = {"kind": kind, "service": list(case.network.rules.services)[alternative.service]}
    for end in ("asset", "supplier"):
        own = assets.iloc[getattr(alternative, end)]
        row |= {end: own["key"], **{f"{end}_{name}": own[name] for name in ("name", "latitude", "longitude")}}
    for name, place in {"link": alternative.link, "alternative_key": alternative.other}.items():
        row[name] = None if place == NOBODY else assets["key"].iloc[place]
    in_words = {DEPENDENCY: _dependency, JOIN: _join, RATING: _rating}[kind]
    guess, instead, as_guessed = in_words(case, alternative, row["service"])
    if lesser is not None:
        otherwise = in_words(case, lesser, row["service"])[1]
        instead += f" Or {otherwise[0].lower()}{otherwise[1:]} That would make another set the worst."
    return row | {
        "guess": guess,
        "alternative": instead,
        "alternative_rating": alternative.rating,
        "as_guessed": as_guessed,
    }


def _named(network: Network, row: int) -> str:
    return label(*network.assets[["key", "name"]].iloc[row])


def _place(network: Network, row: int) -> np.ndarray:
    return network.assets[["latitude", "longitude"]].iloc[row].to_numpy(float)


def _away(network: Network, row: int, place: np.ndarray, tail: str = "away") -> str:
    """'Name (key), 1.2 km away', or only the name if a position is unknown."""
    km = float(sphere.distance_km(*_place(network, row), *place))
    distance = f"{1000 * km:.0f} m" if km < 1 else f"{km:,.1f} km"
    return _named(network, row) + f", {distance} {tail}" * math.isfinite(km)


def _dependency(case: Case, alternative: Alternative, service: str) -> tuple[str, str, dict[str, float]]:
    network, system, asset = case.network, case.system, alternative.asset
    edges = np.arange(*edges_of(network).first[asset : asset + 2])
    edges = edges[system.service[edges] == alternative.service]
    edges = edges[np.argsort(-system.share[edges], kind="stable")]
    rows, parts, here = system.supplier[edges], system.share[edges] / system.share[edges].sum(), _place(network, asset)
    each = [f"{percent(part, rough=True)} from {_named(network, row)}" for row, part in zip(rows, parts, strict=True)]
    whence = f": {listed(each, _SUPPLIERS_NAMED)}" if len(rows) > 1 else f" from {_away(network, rows[0], here)}"
    instead = f"It has no supplier of {service_name(service)}."
    if alternative.other != NOBODY:
        instead = (
            f"{'All of it comes' if len(rows) > 1 else 'It comes'} from {_away(network, alternative.other, here)}."
        )
    splits = {key: float(f"{part:.10g}") for key, part in zip(network.assets["key"].iloc[rows], parts, strict=True)}
    return f"{_named(network, asset)} gets {service_name(service)}{whence}.", instead, splits


def _join(case: Case, alternative: Alternative, service: str) -> tuple[str, str, dict[str, float]]:
    network, (near, far, link, other) = case.network, alternative[2:6]
    cells, drawn = network.assets.iloc[link], drawn_ends(network, link)
    if "connection" in cells["guessed"]:
        here = _place(network, near)
        instead = "It is not connected." if other == NOBODY else f"It is connected to {_away(network, other, here)}."
        return f"{_named(network, near)} is connected to {_away(network, far, here)}.", instead, {}
    tip = np.full(2, np.nan) if drawn is None else drawn[int(cells["to"] == network.assets["key"].iloc[far])]
    tail = "from where the line is drawn to end"
    instead = "It does not join there." if other == NOBODY else f"It joins {_away(network, other, tip, tail)}."
    return f"{_named(network, link)} joins {_away(network, far, tip, tail)}.", instead, {}


def _rating(case: Case, alternative: Alternative, service: str) -> tuple[str, str, dict[str, float]]:
    assert case.system.flows is not None
    network, flows, link = case.network, case.system.flows, alternative.link
    used, stored = float(flows.capacity[flows.link == link][0]), float(network.assets["capacity"].iloc[link])
    guess, first, instead = (amount(each, network.rules, service) for each in (used, stored, alternative.rating))
    raised = f", raised from {first} to meet today's demand" * (used != stored)
    as_guessed = {network.rules.services[service].unit or "units": float(f"{used:.10g}")}
    return f"{_named(network, link)} can carry {guess}{raised}.", f"It can carry {instead}.", as_guessed


def examined(case: Case, standings: Sequence[Standing], analysis: str | None) -> str:
    """The headline that is in question."""
    system, last = case.system, standings[-1]
    what = how_many(len(last.worst), case.candidates.kind) + " found" * (not last.proved)
    smaller = f" It also examines the worst sets of {listed(len(each.worst) for each in standings[:-1])}." * (
        len(standings) > 1
    )
    finding = f"analysis {analysis}, in which" if analysis else "the finding that"
    return (
        f"This examines {finding} the worst {what} would take {percent(last.loss / system.full_service)} of the "
        f"service {over_stages(system.stages, system.settled)}: "
        f"{listed_in_full(labels(case.network.assets.iloc[last.assets]))}.{smaller}"
    )


def notes(effort: Effort, rows: pd.DataFrame, kept: int) -> list[str]:
    found = [f"The sheet keeps the {counted(kept, 'row')} that had been filled in before."] * bool(kept)
    if not any(effort.screened.values()):
        return found
    kinds = [counted(count, kind, PLURALS[kind]) for kind, count in effort.screened.items() if count]
    sets = "the worst sets again" if effort.every_k else "again the largest worst set, and the one that it moved most"
    found += [
        f"This screened every guess roughly: {listed(kinds)}. It tried {effort.tried:,} against the worst sets and "
        f"their rivals, and for each of the best {effort.solved:,} it sought {sets}. A guess that hides a set unlike "
        "any of those may be missed.",
        "Each guess was changed alone, to the nearest other suppliers or ends, or to half or twice its rating. A "
        "change that would leave a shortage with nothing failed was passed over. The order is by effect, and not by "
        "how likely a guess is to be wrong.",
    ]
    if unproved := int((~rows["proved"].astype(bool)).sum()):
        found.append(f"For {counted(unproved, 'row')} the worst set is not proved, so the change is an estimate.")
    return found + ["It was stopped early, so it may have missed more."] * effort.is_cut


def summarise(survey: "Survey", *, advice: bool) -> Summary:
    rows, total = survey.guesses, sum(survey.screened.values())
    if len(rows):
        flips = int(rows["changes_worst_set"].sum())
        most = f"up to {percent(rows['change'].max())}".replace("up to under", "under")
        these = f"the {len(rows):,} below" if len(rows) > 1 else "the one below"
        finding = (
            f"Of {counted(total, 'guess', 'guesses')}, {these} would change that most if wrong, by "
            f"{most} of the service. {flips or 'None'} would make another set the worst."
        )
    elif total:
        finding = f"None of the {counted(total, 'guess', 'guesses')} was found to change that, if it were wrong."
    else:
        finding = "No dependency, join or rating here is a guess, so there is nothing to check."
    shown = {
        "Rank": rows["rank"],
        "Guess": rows["guess"],
        "If instead": rows["alternative"],
        "Change": rows["change"],
        "Another worst set": rows["changes_worst_set"],
    }
    meaning = (
        "Change is how far the loss of a worst set would move, as a part of all service: that of today's set, or of "
        "the one that would take its place."
    )
    return Summary(
        survey._titled("What to check"),
        (survey._examined, finding),
        (Table("The guesses that matter most", pd.DataFrame(shown), {"Change": PERCENT}),),
        notes=(*[meaning] * bool(len(rows)), *survey.notes, *[_next_step(survey)] * (advice and bool(len(rows)))),
    )


def _next_step(survey: "Survey") -> str:
    if survey.sheet is None:
        return f"For a sheet with positions and a blank for each answer, add {option('out', 'sheet.csv')}."
    path = shlex.quote(survey.sheet if not survey.sheet.startswith("-") else f"./{survey.sheet}")
    on_files = either(f"add `--dependencies {path}` to any command on these files", "give it to read_dependencies()")
    loading = f"run {command('load-dependencies', path)}" if survey._on_graph else on_files
    return f"Wrote {survey.sheet}. Fill in its column answer, leaving blank what you do not know. Then {loading}."
