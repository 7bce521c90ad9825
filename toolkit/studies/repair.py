"""What to repair first."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph import progress
from resilience_graph.cascade.evaluator import Evaluator
from resilience_graph.case import MODEL, Case, Data, prepare
from resilience_graph.case.amounts import not_among, warn_of_rivals, without_amount
from resilience_graph.case.candidates import by_asset
from resilience_graph.case.options import HOURS, with_polytopes_read
from resilience_graph.errors import ResilienceError, log
from resilience_graph.inputs.amounts import FailedAssets, read_outage
from resilience_graph.inputs.table_options import TableOptions
from resilience_graph.loaders.quantities import TIME
from resilience_graph.model import Indices, Network, Status, System, checks, matching, public
from resilience_graph.solvers.repair import MOST_EXACT, Jobs, best_order
from resilience_graph.solvers.repair_hours import TimedJobs, best_timed_order
from resilience_graph.studies.repair_wording import summarise
from resilience_graph.studies.result import ENDING_KEYS, StudyResult, named, save
from resilience_graph.studies.timeline import times
from resilience_graph.studies.what_if.causes import Causes, notes_on, rows_to_repair, warn_of_beyond
from resilience_graph.summary import Summary
from resilience_graph.words import either, labels, listed, listed_in_full, option

_EFFORT = 2e8  # edges times stages in all the cascades of one heuristic pass, were each to cover the whole network
_MOST_BY_LP = 10  # jobs; with flows, a proof takes an LP for every subset
_MOST_DISPATCHES = 5_000  # in one heuristic pass
_LP_ROUNDING = 1e-9  # of full service


class Repair(StudyResult):
    """An order of repairs. A loss here is the usual loss of the assets still failed, summed over time.

    `schedule` has a row for each repair: order, key, name, class, crew, start, finish and service_after. `recovery`
    gives the service level from each time on, and ranking_service_level for repairs in order of single loss.

    With `timeline`, times are hours, and a loss is in weighted service-hours. `recovery` then has
    no_backup_service_level too, and `critical` lists the hospitals and assets with timed backup that are at risk: key,
    name, class, failed, spared, dark_at, back_at, hours_lost, and the hour of going dark in the order that ignores
    backup (no_backup_dark_at) and with no repairs (unrepaired_dark_at).
    """

    _kind = "repair"
    _json_keys = ("order", "status", "method", "crews", "loss", "ranking_loss", "full_service", "schedule", "recovery",
                  "people_without", "estimated", "timeline", "proved_of", "no_backup_order", "no_backup_loss",
                  "service_hours", "person_days", "people_by_hour", "critical", "time_unit", "notes",
                  *ENDING_KEYS)  # fmt: skip
    _asset_columns = {"repair_order": "Int64", "repair_finish": "float"}

    status: Status  # proved, or else unproved or interrupted
    crews: int
    loss: float
    ranking_loss: float  # if the assets were repaired in order of single loss
    full_service: float  # the loss in one unit of time if everything failed
    schedule: pd.DataFrame
    recovery: pd.DataFrame
    people_without: Mapping[str, float]  # by service, were nothing repaired; empty unless weights are people
    estimated: bool  # the losses are the dispatch's, which may be above the truth
    notes: tuple[str, ...]  # what had to be assumed
    _harm: str  # what the failures leave, in words; or empty
    time_unit: str | None = None  # such as days; None if the durations name none
    timeline: bool = False  # backup runs out as the repairs go on; without it, the rest are None
    no_backup_order: tuple[str, ...] | None = None  # the order that would be chosen if nothing had backup
    no_backup_loss: float | None = None  # what that order loses on the same timeline
    service_hours: Mapping[str, float] | None = None  # the loss, by service
    person_days: Mapping[str, float] | None = None  # by service; this and the next are None unless weights are people
    people_by_hour: pd.DataFrame | None = None  # hour, and the people without each service from then on
    critical: pd.DataFrame | None = None
    _waiting_may_help: bool = False

    @property
    def order(self) -> tuple[str, ...]:
        """The assets' keys, in the order in which their repairs start."""
        return tuple(self.schedule["key"])

    @property
    def method(self) -> str:
        """Exact or heuristic."""
        return "exact" if self.status is Status.PROVED else "heuristic"

    @property
    def proved_of(self) -> str | None:
        """What cannot lose less: any of the "schedules", or only the "orders" that keep every crew busy."""
        return None if self.status is not Status.PROVED else "orders" if self._waiting_may_help else "schedules"

    def _asset_values(self) -> pd.DataFrame:
        return self.schedule.set_index("key").add_prefix("repair_")

    def _summary(self) -> Summary:
        return summarise(self, _MOST_BY_LP if self.estimated else MOST_EXACT)


@public(MODEL, {"refuelled": HOURS["refuelled"]})
def repair(
    data: Data,
    failed: str | Sequence[str] | Path,
    *,
    crews: int = 1,
    durations: Mapping[str, float | str] | str | Path | None = None,
    timeline: bool = False,
    write: bool = True,
    **options: Any,
) -> Repair:
    """Order repairs so that the least service is lost over time: proved for small sets, and otherwise a heuristic.

    Parameters
    ----------
    failed : str, sequence of str or Path
        The failed assets or classes, or the Path of a table that lists them.
    crews : int, default 1
        How many repairs can go on at once.
    durations : mapping, str or Path, optional
        By class or asset, how long a repair takes, or a table of them; else 1. A time, as "30h" or "2d", implies
        `timeline`.
    timeline : bool, default False
        Let backup run out as the repairs go on. Every repair then needs a duration, a bare number is hours, and
        `delta` is 0 unless it is given.
    """
    crews = checks.whole_number(crews, "The number of crews")
    timeline = checks.flag(timeline, "timeline")
    stated = read_outage(failed, durations, TableOptions.among(options))
    if timeline or _has_times(stated):
        study = _in_hours(data, stated.names, times.in_time(stated), crews, with_polytopes_read(options))
    else:
        study = _in_stages(data, stated.names, *_in_one_unit(stated), crews, options)
    return save(study, data, write)


def _in_stages(
    data: Data,
    names: Sequence[str],
    durations: Mapping[str, Any],
    unit: str | None,
    crews: int,
    options: Mapping[str, Any],
) -> Repair:
    if options.get("refuelled"):
        raise ResilienceError(f"{option('refuelled')} counts only on a timeline. Add {option('timeline', True)}.")
    case = prepare(data, options)
    network, system = case.network, case.system
    rows = _failed_rows(case, names)
    _account_for(network, rows, durations)
    defaults = tuple(_default_notes(network, rows, durations, unit))
    estimated = system.flows is not None and len(rows) > max(_MOST_BY_LP, crews)
    evaluator = case.evaluator.estimator if estimated else case.evaluator

    jobs = Jobs(by_asset(network, durations)[rows].tolist(), crews, _rate_of(evaluator, system, rows))
    with progress.task("Ordering repairs"):
        ordering = best_order(jobs, _most_rates(system, estimated))
    causes = Causes(case, rows)

    orders = {"service_level": ordering.order, "ranking_service_level": jobs.by_single_loss()}
    lost = pd.DataFrame({name: _rate_from(jobs, order) for name, order in orders.items()}).sort_index().ffill()
    recovery = 1 - (lost + evaluator.base_loss) / system.full_service
    return Repair(
        status=Status.UNPROVED if estimated and ordering.status is Status.PROVED else ordering.status,
        crews=crews,
        loss=jobs.loss(ordering.order),
        ranking_loss=jobs.loss(jobs.by_single_loss()),
        full_service=system.full_service,
        schedule=_schedule(network, rows, jobs, ordering.order, recovery["service_level"]),
        recovery=recovery.rename_axis("time").reset_index(),
        people_without=causes.people_without,
        estimated=estimated,
        time_unit=unit,
        notes=(
            *defaults,
            *notes_on(case, over_time=True),
            *_own_notes(case, estimated),
            *causes.guesses(subject="A shortage here"),
        ),
        _harm=causes.harm(),
        interrupted=ordering.status is Status.INTERRUPTED,
        _provenance=case.provenance({"failed": names, "crews": crews, "durations": durations}),
    )


def _in_hours(
    data: Data, names: Sequence[str], durations: Mapping[str, Any], crews: int, options: Mapping[str, Any]
) -> Repair:
    from resilience_graph.case.hours import prepare_hours
    from resilience_graph.studies.repair_hours import Mending

    for keyword in ("stages", "after"):
        if options.get(keyword) is not None:
            raise ResilienceError(
                f"{option(keyword)} has no meaning on a timeline, which settles the cascade at every hour. "
                "Leave it out."
            )
    case = prepare_hours(data, options)
    network, system = case.network, case.system
    rows, has_flows = _failed_rows(case, names), system.flows is not None
    _account_for(network, rows, durations)
    plain = Jobs(_hours_of(network, rows, durations), crews, _rate_of(case.evaluator.estimator, system, rows))
    mending = Mending(case, rows, plain.durations)
    jobs, notes = TimedJobs(plain, mending), list(mending.notes())
    if bare := [who for who, time in durations.items() if times.is_bare(time)]:
        notes.insert(0, f"A duration with no unit is in hours ({listed(bare, 3)}).")
    with progress.task("Ordering repairs"):
        ordering = no_backup = best_order(plain, _most_rates(system, has_flows))
        if no_backup.status is not Status.INTERRUPTED:
            ordering = best_timed_order(jobs, no_backup.order, mending.most_runs)

    own, ranking, other = (jobs.finishes(order) for order in (ordering.order, plain.by_single_loss(), no_backup.order))
    recovery, people_by_hour = mending.recovery(
        {"service_level": own, "ranking_service_level": ranking, "no_backup_service_level": other}
    )
    service_hours, people_without = mending.service_hours(own), mending.people_without
    return Repair(
        status=ordering.status,
        crews=crews,
        loss=mending.added_loss(own),
        ranking_loss=mending.added_loss(ranking),
        full_service=system.full_service,
        schedule=_schedule(network, rows, jobs, ordering.order, recovery["service_level"]),
        recovery=recovery.rename_axis("time").reset_index(),
        people_without=people_without,
        estimated=has_flows,
        notes=tuple(notes),
        _harm="",
        time_unit="hours",
        timeline=True,
        no_backup_order=tuple(network.assets["key"].iloc[rows[list(no_backup.order)]]),
        no_backup_loss=mending.added_loss(other),
        service_hours=service_hours,
        person_days={name: hours / 24 for name, hours in service_hours.items()} if people_without else None,
        people_by_hour=people_by_hour,
        critical=mending.critical(own, other),
        _waiting_may_help=has_flows,
        interrupted=ordering.status is Status.INTERRUPTED,
        _provenance=case.provenance({"failed": names, "crews": crews, "durations": durations, "timeline": True}),
    )


def _hours_of(network: Network, rows: Indices, durations: Mapping[str, Any]) -> list[float]:
    """A default would decide what runs dry, so there is none."""
    if len(untimed := network.assets["key"].iloc[rows[~matching(network, durations)[rows]]]):
        example = either(f"--duration {untimed.iloc[0]}=30h", f'durations={{"{untimed.iloc[0]}": "30h"}}')
        raise ResilienceError(
            f"There is no duration for {listed(untimed, 20)}. On a timeline, give one to each asset or its class: "
            f"{example}."
        )
    return by_asset(network, {who: times.length(time, who) for who, time in durations.items()})[rows].tolist()


def _most_rates(system: System, by_dispatch: bool) -> int:
    most = int(_EFFORT / (system.stages * max(len(system.share), 2000)))
    return min(most, _MOST_DISPATCHES) if by_dispatch else most


def _rate_of(evaluator: Evaluator, system: System, rows: Indices) -> Callable[[int], float]:
    """What the unfinished jobs lose, beyond what is lost anyway."""
    lasting = evaluator.failures()  # the assets that are down and stay so
    rounding = 0.0 if system.flows is None else _LP_ROUNDING * system.full_service

    def rate(unfinished: int) -> float:
        bits = np.frombuffer(unfinished.to_bytes(len(rows) // 8 + 1, "little"), np.uint8)
        left = rows[np.unpackbits(bits, bitorder="little").nonzero()]
        added = float(lasting.additions(np.array([0, len(left)]), left)[0])
        return added if added > rounding else 0.0

    return rate


def _own_notes(case: Case, estimated: bool) -> Iterator[str]:
    if estimated:
        yield (
            f"With over {_MOST_BY_LP} repairs, the order and its losses come from a quick dispatch of the networks, "
            "which may overstate a loss but never understates one."
        )
    if case.system.flows is not None and case.evaluator.base_loss > _LP_ROUNDING * case.system.full_service:
        yield "What is still lost when all repairs are done shows in the service levels, but is left out of the loss."
    if case.assumptions.after:
        yield f"Backup stays as it is after {case.assumptions.after}: it does not run out as the repairs go on."


def _has_times(stated: FailedAssets) -> bool:
    """Whether a duration is written with its unit, as 30h is. A unit in a heading only says what time counts."""
    for value in stated.values.values():
        with contextlib.suppress(ResilienceError):
            checks.hours(value, "it")
            return True
    return any(table.has_times for _, table in stated.tables)


def _in_one_unit(stated: FailedAssets) -> tuple[dict[str, float], str | None]:
    """The durations in the first unit that a table names, and that unit."""
    found = {who: time for _, table in stated.tables for who, time in table.durations.items()}
    units = list(dict.fromkeys(unit for _, unit in found.values() if unit))
    others = list(dict.fromkeys(table.other_unit for _, table in stated.tables if table.other_unit))
    if len(others) + bool(units) > 1:
        raise ResilienceError(f"The durations are in {listed([*units, *others])}. Give them all in hours or days.")
    durations = {
        who: value * TIME.sizes[unit] / TIME.sizes[units[0]] if unit and unit != units[0] else value
        for who, (value, unit) in found.items()
        if who not in stated.values
    }
    durations |= {who: checks.above_zero(time, f"The duration of {who}") for who, time in stated.values.items()}
    bare = [who for who in durations if who in stated.values or not found[who][1]]
    if units and bare:
        log.warning("A duration with no unit is taken in %s, like the others: %s.", units[0], listed(bare))
    return durations, next(iter([*units, *others]), None)


def _account_for(network: Network, rows: Indices, durations: Mapping[str, Any]) -> None:
    warn_of_rivals(network, durations, "duration")
    if idle := not_among(network, durations, rows):
        log.info("The durations of %s play no part, since no such asset is repaired.", listed(idle))


def _default_notes(network: Network, rows: Indices, durations: Mapping[str, Any], unit: str | None) -> Iterator[str]:
    if not durations:
        yield f"No durations are given, so each repair takes the same time, 1. Give them with {option('durations')}."
    elif len(untimed := without_amount(network, durations, rows)):
        log.warning(
            "There is no duration for %s, so %s 1%s. Give one to each asset or its class with %s.",
            listed_in_full(labels(network.assets.iloc[untimed])),
            "its repair takes" if len(untimed) == 1 else "each of those repairs takes",
            f" {unit.removesuffix('s')}" if unit else "",
            either("--duration", "`durations`"),
        )


def _failed_rows(case: Case, names: Sequence[str]) -> Indices:
    if not len(rows := rows_to_repair(case, names)):
        raise ResilienceError("There is nothing to repair. Name failed assets that lie in the region or supply it.")
    warn_of_beyond(case.network, names)
    return rows


def _rate_from(jobs: Jobs, order: Sequence[int]) -> pd.Series:
    """The rate of loss from each time on."""
    spells = list(jobs.recovery(order))
    return pd.Series({start: jobs.rates[unfinished] for start, _, unfinished in spells} | {spells[-1][1]: 0.0})


def _schedule(network: Network, rows: Indices, jobs: Jobs, order: Sequence[int], levels: pd.Series) -> pd.DataFrame:
    slots = pd.DataFrame(jobs.slots(order))
    schedule = named(network, rows[list(order)]).assign(
        crew=slots["crew"] + 1, start=slots["start"], finish=slots["finish"], service_after=slots["finish"].map(levels)
    )
    schedule.insert(0, "order", np.arange(1, len(schedule) + 1))
    return schedule
