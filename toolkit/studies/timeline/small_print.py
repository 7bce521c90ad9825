"""What a timeline had to assume, in sentences."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from resilience_graph.case.hours import HourlyCase
from resilience_graph.case.supply import PEOPLE_OF_A_REGION, whom_it_counts
from resilience_graph.model import Floats
from resilience_graph.studies.timeline.residents import Residents
from resilience_graph.studies.timeline.sampling import Courses
from resilience_graph.studies.timeline.wording import lasting
from resilience_graph.words import either, in_words, listed, option, service_name


def on_people(case: HourlyCase) -> Iterable[str]:
    """With a population the case has no region, and counts residents."""
    if whom_it_counts(case):
        yield f"{PEOPLE_OF_A_REGION} To count residents, give {option('population')}."


def on_backup(case: HourlyCase) -> Iterable[str]:
    """What is in force, whether it came from the rules, an asset's own row or an option."""
    network, clock, flows = case.network, case.clock, case.system.flows
    asset, service = case.needs
    names = np.array(list(network.rules.services))
    needs = pd.DataFrame({"class": network.assets["class"].to_numpy()[asset], "service": names[service]})
    needs = needs.assign(hours=clock.hours, refuelled=clock.refuelled)[asset >= 0]
    lasts, holds = [], []
    for (kind, name), own in needs.groupby(["class", "service"]):
        who = f"{in_words(str(kind))} without {service_name(str(name))}"
        if own["hours"].max() > 0:
            lasts.append(f"{who}, {_span(own['hours'], lasting)}")
        if own["refuelled"].max() > 0:
            holds.append(f"{who}, {_span(own['refuelled'], '{:.0%}'.format)}")
    if lasts:
        yield f"Backup lasts: {'; '.join(lasts)}. It is full again as soon as supply returns."
    else:
        yield f"Nothing has backup in time, so every loss spreads at once. Give some with {option('backup')}."
    if holds:
        yield f"These parts are refuelled, and hold out for good: {'; '.join(holds)}."
    if case.in_time.delta:
        yield f"Each share may be off by {case.in_time.delta:g}, and is taken at its worst."
    if case.assumptions.down:
        yield f"{listed(case.assumptions.down)} failed beforehand, and no crew repairs that."
    if flows is not None:
        yield "Networks take a quick dispatch, which serves the weightiest consumers first and spreads ties evenly."


def _span(values: pd.Series, in_words: Callable[[float], str]) -> str:
    return " to ".join(dict.fromkeys(in_words(float(end)) for end in (values.min(), values.max())))


def on_figures(courses: Courses, is_random: bool, seed: int, hours: Floats, dark_below: float) -> Iterable[str]:
    yield f"An asset is dark while its service is under {100 * dark_below:g}%. Partial service counts in proportion."
    if (hours < 0).any():
        yield "Nothing is lost before hour 0, so the earlier times that are shown have full service."
    if is_random and courses.count == 1:
        yield f"This is one sample (seed {seed}), so it has no ranges, and another may differ widely."
    elif is_random:
        ranges, hours_from = (
            f" (from {len(kept):,} of them)" * (len(kept) < courses.count) for kept in (courses.curves, courses.dark_at)
        )
        yield (
            f"Figures are means of {courses.count:,} samples (seed {seed}). A range is their 5th to 95th percentile"
            f"{ranges}, and leaves out error in the hazard, the curves and the inventory. An asset's hours are medians "
            f"of the samples in which it goes dark{hours_from}."
        )


def on_dollars(residents: Residents, rates: Mapping[str, float | None], own: Mapping[str, float]) -> Iterable[str]:
    if not residents.in_people:
        yield f"The weights are not people, so there are no person-days or dollars. Add {option('population')}."
        return
    flag = either("--rate SERVICE=DOLLARS", "`rates`")
    if usual := [service_name(name) for name, rate in rates.items() if rate is not None and name not in own]:
        yield (
            f"Dollars for {listed(usual)} are at FEMA's standard values for a person-day (version 13, in dollars of "
            f"2023, read at second hand). They stay the same however long an outage lasts. Change them with {flag}."
        )
    if unpriced := [service_name(name) for name, rate in rates.items() if rate is None]:
        yield f"There is no rate for {listed(unpriced)}, so the dollars leave that out. Give one with {flag}."
