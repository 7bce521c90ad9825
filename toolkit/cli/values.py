"""Reading the values of flags. A value of the wrong form is bad usage."""

from collections.abc import Callable
from typing import Any

import typer

from resilience_graph.errors import ResilienceError
from resilience_graph.model import checks


def _misspelt(text: str, flag: str, form: str) -> typer.BadParameter:
    return typer.BadParameter(f"write it as {form}, not as {text!r}.", param_hint=flag)


def numbers(text: str, flag: str, form: str | None = None) -> list[float]:
    """Numbers between commas, as many as `form` (such as LAT,LON) shows, if it is given."""
    try:
        found = [float(part) for part in text.split(",")]
    except ValueError:
        found = []
    if not found or (form and len(found) != len(form.split(","))):
        raise _misspelt(text, flag, form or "0,0.2,0.5")
    return found


def whole_numbers(text: str, flag: str) -> list[int]:
    """'5', '1-5' or '1,5,10'."""
    try:
        return checks.whole_numbers(text, "it")
    except ResilienceError as error:
        raise typer.BadParameter(str(error), param_hint=flag) from None


def pairs(texts: list[str] | None, flag: str, form: str, kind: Callable[[str], Any]) -> dict[str, Any]:
    """NAME=VALUE flags. The name may hold = itself."""
    found = {}
    for text in texts or ():
        name, _, value = text.rpartition("=")
        try:
            found[name] = kind(value)
        except ValueError:
            name = ""
        if not name:
            raise _misspelt(text, flag, form)
    return found


def pairs_by_owner(
    texts: list[str] | None, flag: str, form: str, kind: Callable[[str], Any]
) -> dict[str, dict[str, Any]]:
    """WHO:NAME=VALUE flags. WHO may hold : itself, or be left out."""
    found: dict[str, dict[str, Any]] = {}
    for target, number in pairs(texts, flag, form, kind).items():
        who, _, name = target.rpartition(":")
        found.setdefault(who, {})[name] = number
    return found


def time_or(number: Callable[[str], float], text: str) -> float | str:
    """A time such as 72h as it is written, or else a bare number."""
    try:
        return checks.time(text, "it")
    except ResilienceError:
        return number(text)


def listed_pairs(texts: list[str] | None, flag: str, form: str) -> dict[str, list[str]]:
    """Collect NAME=VALUE flags by name. The value may hold = itself."""
    found: dict[str, list[str]] = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not (name and equals):
            raise _misspelt(text, flag, form)
        found.setdefault(name.strip(), []).append(value)
    return found
