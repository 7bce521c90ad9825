"""Checks on single values that users give, in files or as arguments."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import chain
from numbers import Integral, Real
from typing import Any

from resilience_graph.errors import ResilienceError
from resilience_graph.words import suggest

_TIME = re.compile(r"\s*([0-9]{1,9}(?:\.[0-9]+)?)\s*(h|hours?|d|days?)\s*", re.IGNORECASE)
_SPAN = re.compile(r"\s*([0-9]{1,6})\s*(?:[-–]\s*([0-9]{1,6})\s*)?")


def number(value: Any, name: str, *, least: float = 0, most: float = math.inf, exclusive: bool = False) -> float:
    """A finite number from `least` (or above it, if `exclusive`) to `most`."""
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if is_number and least <= value <= most and not (exclusive and value == least):
        return float(value)
    if math.isfinite(most):
        wanted = f" from {least:g} to {most:g}"
    elif math.isfinite(least):
        wanted = f" above {least:g}" if exclusive else f" of {least:g} or more"
    else:
        wanted = ""
    raise ResilienceError(f"{name} must be a number{wanted}, not {value!r}.")


def whole_number(value: Any, name: str, *, least: int = 1, most: int = 2**31 - 1) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise ResilienceError(f"{name} must be a whole number of {least} or more, not {value!r}.")
    if int(value) > most:
        raise ResilienceError(f"{name} must be at most {most:,}, not {value!r}.")
    return int(value)


def hours(value: Any, name: str) -> float:
    """A time with its unit, such as '72h' or '4d'."""
    if found := isinstance(value, str) and _TIME.fullmatch(value):
        return float(found[1]) * (24 if found[2][0] in "dD" else 1)
    raise ResilienceError(f"{name} must be a time in hours or days, such as '72h' or '4d', not {value!r}.")


def time(value: Any, name: str) -> str:
    """A time as `hours` takes it, kept in the user's words."""
    hours(value, name)
    return value.strip()


def stages_or_time(value: Any, name: str) -> int | str:
    return time(value, name) if isinstance(value, str) else whole_number(value, name, least=0)


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool):
        raise ResilienceError(f"{name} must be true or false, not {value!r}.")
    return value


def several(value: Any) -> list[Any]:
    """One value, or any number of them, as a list."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def words(value: Any, name: str) -> tuple[str, ...]:
    """One text or several."""
    found = tuple(several(value))
    if not all(isinstance(word, str) for word in found):
        raise ResilienceError(f"{name} must be a name or a list of names, not {value!r}.")
    return found


def choice(value: Any, name: str, known: Collection[str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise ResilienceError(f"Unknown {name} {value!r}. {suggest(str(value), known)}")
    return value


def table(value: Any, name: str, keys: Collection[str] | None = None) -> Mapping[str, Any]:
    """A mapping by name, holding no key but `keys` if those are given."""
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise ResilienceError(f"{name} must be a table of names and values, not {value!r}.")
    for key in value:
        if keys is not None and key not in keys:
            raise ResilienceError(f"{name} has the unknown key {key!r}. {suggest(key, keys)}")
    return value


def whole_numbers(value: Any, name: str) -> list[int]:
    """One, several, or a text such as '5', '1-5' or '1,5,10'; in rising order."""
    found = value if isinstance(value, Iterable) else [value]
    if isinstance(value, str):
        spans = [_SPAN.fullmatch(part) for part in value.split(",")]
        ranges = [range(int(span[1]), int(span[2] or span[1]) + 1) for span in spans if span]
        found = chain(*ranges) if len(ranges) == len(spans) and all(ranges) else []
    if numbers := sorted({whole_number(each, name) for each in found}):
        return numbers
    raise ResilienceError(f"{name} must be a whole number, a range such as 1-5 or a list such as 2,5, not {value!r}.")


def text(value: Any, name: str) -> str:
    """Numbers pass too, since `crs = 2272` and `layer = 2019` are natural to write."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ResilienceError(f"{name} must be text, not {value!r}.")
    return str(value)


def table_of(check: Callable[[Any, str], Any]) -> Callable[[Any, str], dict[str, Any]]:
    """The check of a mapping by name, each of whose values must pass `check`."""
    return lambda value, name: {key: check(each, f"{name}.{key}") for key, each in table(value, name).items()}


def above_zero(value: Any, name: str) -> float:
    return number(value, name, exclusive=True)


def position(latitude: Any, longitude: Any) -> tuple[float, float]:
    return number(latitude, "A latitude", least=-90, most=90), number(longitude, "A longitude", least=-180, most=180)


def seed(value: Any) -> int:
    return whole_number(value, "The seed", least=0, most=2**63 - 1)


def format_number(found: Any, known: int) -> None:
    """Refuse a file that a later release wrote."""
    if whole_number(found, "format") > known:
        raise ResilienceError(f"format {found} is newer than this release reads ({known}). Upgrade it.")


def fractions(value: Any, name: str) -> list[float]:
    """One or several, each from 0 to 1; in rising order."""
    return sorted({number(each, name, most=1) for each in several(value)})
