"""An order of repairs in a planner's words."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from resilience_graph.model import Status
from resilience_graph.studies.result import headed
from resilience_graph.studies.timeline.wording import heading
from resilience_graph.summary import PERCENT, Chart, Summary, Table
from resilience_graph.words import (
    NOTHING,
    all_in_json,
    counted,
    labels,
    listed,
    over_stages,
    percent,
    spaced,
)

if TYPE_CHECKING:
    from resilience_graph.studies.repair import Repair

HOSPITAL = "health_care"
_ASSETS_SHOWN = 20
_CURVES = {
    "service_level": "This order",
    "ranking_service_level": "In order of single loss",
    "no_backup_service_level": "In the order that ignores backup",
}
_ANY_CREW = "Any crew can make any repair, with no travel, and service returns as soon as a repair ends."
_INTERRUPTED = "This order is a heuristic: the search was interrupted."
_HEURISTIC = "This order is a heuristic, so a better one may exist."


def summarise(study: "Repair", most_exact: int) -> Summary:
    title = study._titled(f"Repair of {counted(len(study.schedule), 'asset')} by {counted(study.crews, 'crew')}")
    curves = (study.recovery.set_index("time") * 100).rename_axis(
        "Hour" if study.timeline else f"Time{_in_brackets(study)}"
    )
    recovery = Chart("Recovery", curves.rename(columns=_CURVES).reset_index(), "Service (%)", "step")
    if study.critical is None:
        notes = f"Time is in {study.time_unit or 'the unit of the durations'}. {_ANY_CREW}"
        return Summary(title, _sentences(study, most_exact), (_repairs(study),), (recovery,), (notes, *study.notes))

    charts = [recovery]
    if study.people_by_hour is not None:
        people = study.people_by_hour.rename(columns=heading)
        charts.append(Chart("People without each service", people, "People", "step"))
    standing = study.critical[~study.critical["failed"]]
    tables = _repairs(study), _totals(study), _critical(standing)
    return Summary(
        title,
        (*_timed_sentences(study), *_darkness(standing), _timed_proof(study)),
        tuple(table for table in tables if len(table.rows)),
        tuple(charts),
        (
            f"The failures come at hour 0. {_ANY_CREW}",
            "An asset is dark while its service is under 50%. Partial service counts in proportion.",
            *study.notes,
        ),
    )


def _in_brackets(study: "Repair") -> str:
    return f" ({study.time_unit})" if study.time_unit else ""


def _first(study: "Repair") -> str:
    return listed(labels(study.schedule.head(study.crews)), most=study.crews)


def _repairs(study: "Repair") -> Table:
    start, finish = ("From hour", "To hour") if study.timeline else ("Start", "Finish")
    headings = {"crew": "Crew", "start": start, "finish": finish, "service_after": "Service after"}
    rows = headed(study.schedule, headings)
    rows.insert(0, "Order", study.schedule["order"])
    return Table("Repairs", rows, {start: ",.8g", finish: ",.8g", "Service after": PERCENT})


def _sentences(study: "Repair", most_exact: int) -> tuple[str, ...]:
    proof = {
        Status.PROVED: "It is proved that no order loses less.",
        Status.INTERRUPTED: _INTERRUPTED,
        Status.UNPROVED: f"{_HEURISTIC} A proof takes at most {most_exact} assets, and fewer if several crews have "
        "unequal durations.",
    }
    excess = study.ranking_loss / study.loss - 1 if study.loss else 0
    whole = f"{float(f'{study.loss / study.full_service:.3g}'):,.10g}"
    whole = f"{whole} {study.time_unit}" if study.time_unit else f"a time of {whole}"
    over = over_stages(study._assumptions.stages, study._assumptions.settled)
    compared = f"{percent(excess)} more" if excess >= 0.0005 else "about the same"
    return (
        *([f"Before any repair, the failures leave {study._harm}."] if study._harm else []),
        f"Start with {_first(study)}. Service begins at {percent(study.recovery['service_level'].iloc[0])}, and the "
        f"last repair ends at time {study.schedule['finish'].max():,.10g}{_in_brackets(study)}.",
        f"The service lost meanwhile is as much as losing all of it ({over}) for "
        f"{whole}. Repairing in order of single loss would lose {compared}.",
        proof[study.status],
    )


def _amount(study: "Repair", loss: float) -> str:
    if study.person_days is None:
        return f"{loss:,.1f} weighted service-hours"
    return f"{loss / 24:,.{0 if abs(loss) >= 240 else 1}f} person-days"


def _timed_sentences(study: "Repair") -> Iterator[str]:
    end = study.schedule["finish"].max()
    days = f" (day {end / 24:,.1f})" * bool(end >= 72)
    yield f"Start with {_first(study)}. The last repair ends at hour {end:,g}{days}."
    if not study.loss:
        yield "No service is lost meanwhile."
    elif study.person_days is None:
        whole = f"as much as losing all service for {study.loss / study.full_service:,.3g} hours"
        yield f"Meanwhile {_amount(study, study.loss)} are lost, {whole}."
    else:
        yield f"Meanwhile people go without a service for {_amount(study, study.loss)}."
    other = study.no_backup_loss or 0
    if study.order == study.no_backup_order:
        yield "This is also the order that ignores backup."
    else:
        saved = other - study.loss
        part = f" ({percent(saved / other)})" if other > 0 else ""
        yield f"That is {_amount(study, saved)}{part} less than in the order that ignores backup."


def _darkness(critical: pd.DataFrame) -> Iterator[str]:
    if critical.empty:
        yield "No undamaged hospital or asset with timed backup would go dark, even with no repairs."
    is_hospital = critical["class"] == HOSPITAL
    others = f"{'other ' * bool(is_hospital.any())}undamaged asset"
    for own, noun, kind in (
        (critical[is_hospital], f"undamaged {spaced(HOSPITAL)} asset", ""),
        (critical[~is_hospital], others, " with backup"),
    ):
        if own.empty:
            continue
        dark, before, first = own["dark_at"].count(), own["no_backup_dark_at"].count(), own["dark_at"].min()
        fate = f"{dark:,} go dark, the first" if dark > 1 else "1 goes dark,"
        fate = f"{fate} at hour {first:,g}" if dark else "none goes dark"
        otherwise = f"; in the order that ignores backup, {before or 'none'} would" * bool(before != dark)
        yield f"Of {counted(len(own), noun)}{kind} at risk, {fate}{otherwise}."


def _timed_proof(study: "Repair") -> str:
    if study.proved_of == "orders":
        return "It is proved that no other order loses less under the quick dispatch, if no crew stands idle."
    if study.proved_of:
        return "It is proved that no order loses less on this timeline."
    return _INTERRUPTED if study.interrupted else f"{_HEURISTIC} There are too many orders for a proof."


def _totals(study: "Repair") -> Table:
    lost = study.person_days or study.service_hours or {}
    rows = pd.DataFrame({"Service": map(heading, lost)})
    if study.people_by_hour is None:
        return Table("Service lost", rows.assign(**{"Weighted service-hours": list(lost.values())}))
    people = study.people_by_hour.set_index("hour").round(6)
    rows["Person-days"], rows["People at worst"] = lost.values(), people.max().to_numpy()
    rows["From hour"] = people.idxmax().where(people.max() > NOTHING).to_numpy()
    rows["People, with no repairs"] = study.people_without.values()
    formats = dict.fromkeys(rows.columns[1:], ",.0f") | {"From hour": "g"}
    return Table("People without each service", rows, formats)


def _critical(critical: pd.DataFrame) -> Table:
    shown = critical.head(_ASSETS_SHOWN)
    rows = headed(shown, {})
    rows["Dark at"] = _hours(shown["dark_at"], "spared")
    rows["Back at"] = np.where(shown["spared"], "", _hours(shown["back_at"], "never"))
    rows["Order ignoring backup"] = _hours(shown["no_backup_dark_at"], "spared")
    rows["With no repairs"] = _hours(shown["unrepaired_dark_at"], "spared")
    more = f" (the first {len(shown)} of {len(critical):,}; {all_in_json()})" * (len(shown) < len(critical))
    return Table(f"When hospitals and assets with backup go dark{more}", rows)


def _hours(hours: pd.Series, if_none: str) -> list[str]:
    return [if_none if np.isnan(hour) else f"hour {hour:,g}" for hour in hours]
