"""The options for reading files, and the check of what users give for them."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from resilience_graph.errors import ResilienceError
from resilience_graph.loaders.options import AreaOptions, AssetOptions, DependencyOptions
from resilience_graph.model import checks

__all__ = ["AreaOptions", "AssetOptions", "DependencyOptions", "checked_options"]


def _text(value: Any, name: str) -> str:
    """Numbers pass too, since `crs = 2272` and `layer = 2019` are natural to write."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ResilienceError(f"{name} must be text, not {value!r}.")
    return str(value)


def _texts(value: Any, name: str) -> list[str]:
    several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    values = [str(one).lower() if isinstance(one, bool) else one for one in (value if several else [value])]
    return [_text(one, f"Each value of {name}") for one in values]


def _table_of(check: Callable[[Any, str], Any]) -> Callable[[Any, str], dict[str, Any]]:
    return lambda table, name: {key: check(value, f"{name}.{key}") for key, value in checks.table(table, name).items()}


_CHECKS: dict[str, Callable[[Any, str], Any]] = {
    "columns": _table_of(_text),
    "class_values": _table_of(_texts),
    "exclude": _table_of(_texts),
    "away_from": _texts,
    "strict": checks.flag,
    "packed_degrees": checks.flag,
    "weight": checks.number,
    "weight_scale": lambda value, name: checks.number(value, name, exclusive=True),
    "rejects": lambda value, name: value if isinstance(value, Path) else Path(_text(value, name)),
}


def checked_options(options: Mapping[str, Any], kind: type) -> Any:
    """Return the options that are not None, after refusing any that `kind` lacks or that has the wrong type."""
    checks.table(options, "The call", kind.__annotations__)
    return {name: _CHECKS.get(name, _text)(value, name) for name, value in options.items() if value is not None}
