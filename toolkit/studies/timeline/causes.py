"""What starts an outage: failures that the user names, a footprint or a storm."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from resilience_graph.cascade.hours.clock import Damage
from resilience_graph.case import Case
from resilience_graph.case.amounts import warn_of_rivals
from resilience_graph.case.candidates import by_asset
from resilience_graph.errors import ResilienceError, log
from resilience_graph.inputs.amounts import read_outage
from resilience_graph.inputs.table_options import TableOptions
from resilience_graph.model import checks, matching
from resilience_graph.model.storm import Track, nearest_approach, passage_cautions, peak_wind_kt
from resilience_graph.studies.hazard.exposure import expose
from resilience_graph.studies.timeline.crews import ORDER, Stated
from resilience_graph.studies.timeline.damage import Harm, harm_of, named_damage
from resilience_graph.studies.timeline.times import in_time, is_bare, length
from resilience_graph.studies.what_if.causes import rows_to_repair, warn_of_beyond
from resilience_graph.words import counted, either, labels, listed, listed_in_full, spaced

DAYS = 90  # for which a hazard is followed


@dataclass(frozen=True, eq=False)
class Certain:
    """Damage with nothing random about it."""

    damage: Damage
    is_random = False

    def draw(self, seed: int, sample_number: int, until: float) -> Damage:
        return self.damage


@dataclass(frozen=True, eq=False)
class Cause:
    harm: Certain | Harm
    words: str  # such as "the loss of Costa Sur"
    end: float  # the hour to follow it to, unless the user says
    notes: tuple[str, ...]
    cautions: tuple[str, ...] = ()  # those notes without which the figures would mislead
    nearest: datetime | None = None  # when a storm is, by its track's own times


def hazard_of(case: Case, track: Track | None, crews: Stated, **options: Any) -> Cause:
    """A storm, or else the `footprint` among the options."""
    exposed = expose(case.network, track=track, **options)
    harm, spared = harm_of(case, exposed, crews), _spared(case, options["protected"])
    if track is None:
        return Cause(harm, options["footprint"].name + spared, 24.0 * DAYS, harm.notes, exposed.cautions)
    places = [case.network.assets[name].to_numpy(dtype=float) for name in ("latitude", "longitude")]
    nearest = nearest_approach(track, places[0], places[1], case.system.weights)
    cautions = tuple(passage_cautions(track, places[0], places[1], peak_wind_kt(track, *places)))
    for caution in cautions:
        log.warning("%s", caution)
    return Cause(harm, track.name + spared, 24.0 * DAYS, (*cautions, *track.notes, *harm.notes), cautions, nearest)


def _spared(case: Case, protected: Sequence[str]) -> str:
    """Words to follow the hazard's name."""
    names = [spaced(name) if name in case.network.rules.classes else name for name in protected]
    return f" (with {listed(names)} protected)" if names else ""


def checked_crews(crews: Any) -> Stated:
    if isinstance(crews, Mapping):
        return checks.table_of(checks.whole_number)(crews, "crews") or None
    return None if crews is None else checks.whole_number(crews, "The number of crews")


def named_and_timed(
    failed: str | Sequence[str] | Path | None, durations: Any, tables: TableOptions
) -> tuple[tuple[str, ...], dict[str, Any]]:
    """With no names, whatever has a duration fails."""
    stated = read_outage(failed, durations, tables)
    times = in_time(stated)
    blank = [name for _, table in stated.tables for name in table.names if name not in times]
    if blank and not stated.names:
        log.warning("Only what has a duration fails, which leaves out %s.", listed_in_full(blank))
    return stated.names or tuple(times), times


def named_failures(case: Case, names: Sequence[str], durations: Mapping[str, Any], crews: Stated) -> Cause:
    network, rows = case.network, rows_to_repair(case, names)
    has_failed = matching(network, names)
    if not len(rows):
        raise ResilienceError("Nothing fails. Name assets that lie in the region or supply it.")
    if len(untimed := network.assets["key"][has_failed & ~matching(network, durations)]):
        example = either(f"--duration {untimed.iloc[0]}=30h", f'durations={{"{untimed.iloc[0]}": "30h"}}')
        raise ResilienceError(
            f"There is no duration for {listed(untimed, 20)}. Say how long a repair takes: {example}."
        )

    beyond = warn_of_beyond(network, names)
    if idle := [who for who in durations if who not in beyond and not (matching(network, [who]) & has_failed).any()]:
        log.warning("There is a duration for %s, but no such failure is named, so it is not used.", listed(idle))

    warn_of_rivals(network, durations, "duration")
    hours = by_asset(network, {who: length(time, who) for who, time in durations.items()})
    notes = [f"The failures come at hour 0. {_crews_in_words(crews)}. Travel takes no time."]
    if bare := [who for who, time in durations.items() if is_bare(time)]:
        notes.append(f"A duration with no unit is in hours ({listed(bare, 3)}).")
    which = labels(network.assets.iloc[rows])[0] if len(rows) == 1 else counted(len(rows), "asset")
    damage = named_damage(case, dict(zip(rows.tolist(), hours[rows].tolist(), strict=True)), crews)
    return Cause(Certain(damage), f"the loss of {which}", float(damage.hour.max()), tuple(notes))


def _crews_in_words(crews: Stated) -> str:
    if crews is None:
        return "Each has a crew of its own, which starts at once"
    if isinstance(crews, Mapping):
        counts = listed_in_full(f"{count:,} for {sector}" for sector, count in crews.items())
        return f"The crews are {counts}, and one for each failure in any other sector. Each takes {ORDER}"
    return f"Each sector has {counted(crews, 'crew')}, and a crew takes {ORDER}"
