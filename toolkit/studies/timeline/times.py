"""The hours at which a timeline is read, and the times that users give."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from numbers import Real
from typing import Any

import numpy as np

from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.amounts import FailedAssets
from resilience_graph.model import Floats, Indices, checks
from resilience_graph.words import option

Moment = str | float | datetime
MOST_DAYS = 3650
_FIRST_HOURS = (0, 1, 2, 4, 6, 8, 10, 12, 18, 24, 30, 36, 42, 48, 60, 72, 84, 96, 108, 120)
_MOST_STEPS = 90  # after those
_NUMBER = re.compile(r"\s*[0-9]{1,6}(\.[0-9]+)?\s*")


def is_bare(value: Any) -> bool:
    """Whether it is a number with no unit."""
    return isinstance(value, Real) or (isinstance(value, str) and bool(_NUMBER.fullmatch(value)))


def length(value: Any, name: str) -> float:
    """In hours, as a bare number is."""
    if is_bare(value):
        hours = checks.number(float(value) if isinstance(value, str) else value, name)
    else:
        hours = checks.hours(value, name)
    if hours > 24 * MOST_DAYS:
        raise ResilienceError(f"{name} must be at most {MOST_DAYS:,} days, not {value!r}.")
    return hours


def timestamp(value: Any, name: str) -> datetime:
    """In UTC, which one with no zone is taken to be."""
    try:
        found = datetime.fromisoformat(value.isoformat() if isinstance(value, date) else value.strip())
        return found.astimezone(UTC) if found.tzinfo else found.replace(tzinfo=UTC)
    except (AttributeError, ValueError, OverflowError):
        raise ResilienceError(f"{name} must be a time such as 2017-09-20T12:00Z, not {value!r}.") from None


def stamped(start: datetime, hour: float = 0) -> str:
    return f"{start + timedelta(hours=hour):%Y-%m-%dT%H:%M:%SZ}"


def hours_after(start: datetime, moments: Iterable[datetime]) -> Floats:
    return np.array([(moment - start).total_seconds() / 3600 for moment in moments], dtype=float)


def read_moments(at: Moment | Iterable[Moment]) -> list[float | datetime]:
    """Hours and timestamps, from one value, several, or text with commas."""
    values = checks.several(at)
    parts = [part for value in values for part in (value.split(",") if isinstance(value, str) else [value])]
    if not parts:
        raise ResilienceError(f"{option('at')} is empty. List some times, or leave it out.")
    return [_moment(part) for part in parts]


def _moment(value: Any) -> float | datetime:
    for read in (length, timestamp):
        try:
            return read(value, "it")
        except ResilienceError:
            continue
    raise ResilienceError(
        f"{option('at')} takes hours (36h), days (3d, up to {MOST_DAYS:,}) or timestamps (2017-09-21T15:00Z), not "
        f"{value!r}."
    )


def hours_of(moments: list[float | datetime], start: datetime | None) -> Floats:
    """Rising, with none twice."""
    stamps = [moment for moment in moments if isinstance(moment, datetime)]
    hours = np.array([moment for moment in moments if not isinstance(moment, datetime)], dtype=float)
    if not stamps:
        return np.unique(hours)
    if start is None:
        raise ResilienceError(f"A timestamp needs the time of hour 0. Add {option('start')}, or give hours or days.")
    after = hours_after(start, stamps)
    if abs(after).max() > 24 * MOST_DAYS:
        furthest = stamped(stamps[int(abs(after).argmax())])
        raise ResilienceError(f"{furthest} is over {MOST_DAYS:,} days from hour 0, {stamped(start)}. Check its year.")
    return np.union1d(hours, after)


def usual_hours(until: float) -> Floats:
    """Close together while backup runs out, then daily, or every few days in a long outage."""
    step = 24 * max(1, np.ceil(until / 24 / _MOST_STEPS))
    hours = np.unique([*_FIRST_HOURS, *np.arange(0, until, step), 24 * 30, until])
    return hours[hours <= until].astype(float)


def thinned(hours: Floats, most: int, keep: Iterable[float] = ()) -> Indices:
    """The positions of about so many of the hours: all of the first, ever fewer of the later, and those to `keep`."""
    if len(hours) <= most:
        return np.arange(len(hours))
    even = np.linspace(0, 1, most)
    spread = np.round((most - 1) * even + (len(hours) - most) * even**4).astype(int)
    return np.union1d(spread, np.flatnonzero(np.isin(hours, list(keep))))


def in_time(stated: FailedAssets) -> dict[str, Any]:
    """By class or asset, each duration as `length` takes it."""
    durations: dict[str, Any] = {}
    for path, table in stated.tables:
        if table.other_unit:
            raise ResilienceError(
                f"{path} gives durations in {table.other_unit}, which is no fixed length of time. Give them in hours "
                "or days, and say which in the heading, as in duration_days."
            )
        for who, (value, unit) in table.durations.items():
            durations[who] = _written(value, unit)
            _require_duration(durations[who], f"{path}: the duration of {who}")
    for who, time in stated.values.items():
        _require_duration(time, f"The duration of {who}")
    return {who: time for who, time in durations.items() if who not in stated.values} | dict(stated.values)


def _written(value: float, unit: str) -> str:
    size, letter = {"minutes": (1 / 60, "h"), "weeks": (7, "d")}.get(unit, (1, unit[:1]))
    return np.format_float_positional(value * size, 10, fractional=False, trim="-") + letter


def _require_duration(time: Any, name: str) -> None:
    if not length(time, name):
        raise ResilienceError(f"{name} must be more than 0, such as '30h' or '4d'.")
