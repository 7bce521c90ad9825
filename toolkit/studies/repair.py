"""What to repair first."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from resilience_graph import progress
from resilience_graph.cascade.closed_form import Cascade
from resilience_graph.errors import ResilienceError, listed
from resilience_graph.inputs.repairs import read_durations, read_failed
from resilience_graph.model import checks
from resilience_graph.model.assumptions import Assumptions, ModelOptions, build_system
from resilience_graph.model.network import Network
from resilience_graph.model.problem import Indices, System
from resilience_graph.model.record import Provenance
from resilience_graph.model.result import Status
from resilience_graph.model.threat import asset_costs
from resilience_graph.solvers.repair import MOST_EXACT, Jobs, best_order
from resilience_graph.studies.recorded import Study, headed, kept, labels, named, region_words, weighed
from resilience_graph.studies.scope import Data, network_for
from resilience_graph.summary import Chart, Summary, Table, counted

log = logging.getLogger(__name__)

_EFFORT = 2e8  # edges times stages in all the cascades of one heuristic pass, were each to cover the whole network
_ROWS_SHOWN = 30


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Repair(Study):
    """An order of repairs. A loss here is the usual loss of the assets still failed, summed over time.

    `schedule` has a row for each repair: order, key, name, class, crew, start, finish and service_after. `recovery`
    gives the service level from each time on, and ranking_service_level for repairs in order of single loss.
    """

    _kind = "repair"

    status: Status  # proved, or else unproved or interrupted
    crews: int
    loss: float
    ranking_loss: float  # if the assets were repaired in order of single loss
    full_service: float  # the loss in one unit of time if everything failed
    schedule: pd.DataFrame
    recovery: pd.DataFrame

    @property
    def order(self) -> tuple[str, ...]:
        """The assets' keys, in the order in which their repairs start."""
        return tuple(self.schedule["key"])

    @property
    def method(self) -> str:
        return "exact" if self.status is Status.PROVED else "heuristic"

    def _findings(self) -> dict[str, Any]:
        names = ("order", "status", "method", "crews", "loss", "ranking_loss", "full_service", "schedule", "recovery")
        return {name: getattr(self, name) for name in names}

    def _asset_values(self) -> pd.DataFrame:
        return self.schedule.set_index("key")[["order", "finish"]].add_prefix("repair_")

    def _summary(self) -> Summary:
        headings = {"crew": "Crew", "start": "Start", "finish": "Finish", "service_after": "Service after"}
        rows = headed(self.schedule.head(_ROWS_SHOWN), headings)
        rows.insert(0, "Order", self.schedule["order"])
        title = "Repairs" if len(rows) == len(self.schedule) else f"The first {len(rows)} repairs (--json lists all)"
        curves = (self.recovery.set_index("time") * 100).rename_axis("Time")
        curves = curves.set_axis(["This order", "In order of single loss"], axis="columns").reset_index()
        return Summary(
            self._titled(f"Repair of {counted(len(self.schedule), 'asset')} by {counted(self.crews, 'crew')}"),
            self._sentences(),
            (Table(title, rows, {"Start": "g", "Finish": "g", "Service after": ".1%"}),),
            (Chart("Recovery", curves, "Service (%)", "step"),),
            (
                "Time is in the unit of the durations; a repair with none stated takes 1. Any crew can make any "
                "repair, with no travel, and service returns as soon as a repair ends.",
            ),
        )

    def _sentences(self) -> tuple[str, ...]:
        proof = {
            Status.PROVED: "It is proved that no order loses less.",
            Status.INTERRUPTED: "This order is a heuristic: the search was interrupted.",
            Status.UNPROVED: "This order is a heuristic, so a better one may exist. A proof takes at most "
            f"{MOST_EXACT} assets, and fewer if several crews have unequal durations.",
        }
        excess = self.ranking_loss / self.loss - 1 if self.loss else 0
        compared = f"{excess:.1%} more" if excess >= 0.0005 else "about the same"
        return (
            f"Start with {listed(labels(self.schedule.head(self.crews)), most=3)}. Service begins at "
            f"{self.recovery['service_level'].iloc[0]:.1%}, and the last repair ends at time "
            f"{self.schedule['finish'].max():g}.",
            f"The service lost meanwhile is {self.loss:,.2f}, as much as losing all of it for a time of "
            f"{self.loss / self.full_service:.3g}. Repairing in order of single loss would lose {compared}.",
            proof[self.status],
        )


def repair(
    data: Data,
    failed: str | Sequence[str] | Path,
    *,
    crews: int = 1,
    durations: Mapping[str, float] | str | Path | None = None,
    write: bool = True,
    **options: Unpack[ModelOptions],
) -> Repair:
    """Order the repairs of the `failed` assets or classes so that the least service is lost over time.

    `failed` may be the Path of a table that lists them. `durations` are by class or asset, 1 by default. The order is
    proved best for small sets, and is otherwise a heuristic, as `status` says.
    """
    assumptions = Assumptions.of(options)
    crews = checks.whole_number(crews, "The number of crews")
    names, own_durations = read_failed(failed) if isinstance(failed, Path) else (checks.words(failed, "failed"), {})
    durations = own_durations | checked_durations(durations)

    network = network_for(data, assumptions)
    system = weighed(build_system(network, assumptions))
    rows = _failed_rows(network, system, names)
    cascade = Cascade(system)
    lasting = cascade.base_loss  # of the assets that are down and stay so

    def rate(unfinished: int) -> float:
        bits = np.frombuffer(unfinished.to_bytes(len(rows) // 8 + 1, "little"), np.uint8)
        return max(0.0, cascade.loss(rows[np.unpackbits(bits, bitorder="little").nonzero()]) - lasting)

    jobs = Jobs(asset_costs(network, durations)[rows].tolist(), crews, rate)
    with progress.task("Ordering repairs"):
        ordering = best_order(jobs, most_rates=int(_EFFORT / (system.stages * max(len(system.share), 2000))))

    orders = {"service_level": ordering.order, "ranking_service_level": jobs.by_single_loss()}
    lost = pd.DataFrame({name: _rate_from(jobs, order) for name, order in orders.items()}).sort_index().ffill()
    recovery = 1 - (lost + lasting) / system.full_service
    parameters = {"failed": names, "crews": crews, "durations": durations, **assumptions.to_dict()}
    study = Repair(
        status=ordering.status,
        crews=crews,
        loss=jobs.loss(ordering.order),
        ranking_loss=jobs.loss(jobs.by_single_loss()),
        full_service=system.full_service,
        schedule=_schedule(network, rows, jobs, ordering.order, recovery["service_level"]),
        recovery=recovery.rename_axis("time").reset_index(),
        region=region_words(assumptions),
        interrupted=ordering.status is Status.INTERRUPTED,
        _provenance=Provenance.now(network, parameters),
    )
    return kept(study, data, write)


def checked_durations(durations: Mapping[str, float] | str | Path | None) -> dict[str, float]:
    """Durations by class or asset, from a mapping or a file."""
    if isinstance(durations, str | Path):
        return read_durations(Path(durations))
    stated = checks.table({} if durations is None else durations, "durations")
    return {who: checks.number(time, f"The duration of {who}", exclusive=True) for who, time in stated.items()}


def _failed_rows(network: Network, system: System, names: Sequence[str]) -> Indices:
    rows = np.flatnonzero(network._matching(names))
    if len(both := np.intersect1d(rows, system.down)):
        keys = listed(network.assets["key"].iloc[both])
        raise ResilienceError(f"{keys} cannot both stay down and be repaired. Leave it out of --down.")
    if not len(rows):
        raise ResilienceError("There is nothing to repair. Name failed assets that lie in the region or supply it.")
    assets = [name for name in names if name not in network.rules.classes]
    if beyond := [name for name, row in zip(assets, network._rows(assets), strict=True) if row < 0]:
        log.warning("Left out %s, which cannot affect the region.", listed(beyond))
    return rows


def _rate_from(jobs: Jobs, order: Sequence[int]) -> pd.Series:
    """The rate of loss from each time on."""
    spells = list(jobs.recovery(order))
    return pd.Series({start: jobs.rates[unfinished] for start, _, unfinished in spells} | {spells[-1][1]: 0.0})


def _schedule(network: Network, rows: Indices, jobs: Jobs, order: Sequence[int], levels: pd.Series) -> pd.DataFrame:
    slots = pd.DataFrame(jobs.slots(order))
    schedule = named(network, rows[list(order)]).assign(
        crew=slots["crew"] + 1,
        start=slots["start"],
        finish=slots["finish"],
        service_after=slots["finish"].map(levels),
    )
    schedule.insert(0, "order", np.arange(1, len(schedule) + 1))
    return schedule
