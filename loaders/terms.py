"""How a message names things: as Python's keywords, as flags, or as keys of a study file, whichever its reader uses."""

import dataclasses
import json
import re
import shlex
from collections.abc import Collection, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any

FILE_KEYS = {"for_": "for", "protected": "protect", "asset_class": "class"}  # where flags and study files differ
_FLAGS = FILE_KEYS | {"columns": "column", "class_values": "class-value"}
_MAPPINGS = ("columns", "class_values", "exclude", "include")
_USUAL_HOMES = ("load", "analyze")  # of a flag that the running command lacks


@dataclasses.dataclass(frozen=True)
class Terms:
    typed: bool = False  # the command line is running
    command: str | None = None
    flags: Mapping[str, Collection[str]] = dataclasses.field(default_factory=dict)  # of every command
    study_keys: Collection[str] = ()  # the keywords that a study file is giving
    checked_keys: Collection[str] = ()  # those of a file that the command reads as it is, so that only `check` has them


_PYTHON = Terms()
_terms = ContextVar("terms", default=_PYTHON)


def current_terms() -> Terms:
    return _terms.get()


@contextmanager
def in_terms(terms: Terms | None = None, **changes: Any) -> Iterator[None]:
    token = _terms.set(dataclasses.replace(terms or current_terms(), **changes))
    try:
        yield
    finally:
        _terms.reset(token)


def command_line_terms() -> AbstractContextManager[None]:
    return in_terms(typed=True)


def flag(keyword: str) -> str:
    return "--" + _FLAGS.get(keyword, keyword).replace("_", "-")


def either(typed: str, python: str) -> str:
    """For what has no plain counterpart on the other side."""
    return typed if current_terms().typed else python


def has_option(keyword: str) -> bool:
    """Whether the reader can give it to what is running. Nothing is known of a Python caller, who is trusted to."""
    terms = current_terms()
    return keyword in terms.study_keys or terms.command is None or flag(keyword) in terms.flags[terms.command]


def option(keyword: str, *values: str | bool, of: str | None = None) -> str:
    """`method="search"` or `--method search`. For a mapping, each value is an entry, such as "id=…".

    A flag that the running command lacks comes with a command that has it; `of` says which.
    """
    terms = current_terms()
    if keyword in terms.study_keys:
        return f"`{_as_key(keyword, values)}` in the study"
    if terms.typed:
        typed = " ".join(flag(keyword) + _typed(value) for value in values or [True])
        home = "check" if keyword in terms.checked_keys else of or _home_of(keyword, terms)
        return typed if home in (None, terms.command) else f"`resilience {home} {typed}`"
    if not values or values[0] is True:
        written = f"{keyword}=True" if values else f"`{keyword}`"
    else:
        entries = _entries(keyword, values)
        written = f"{keyword}={json.dumps(entries, ensure_ascii=False) if entries else _literal(values[0])}"
    return f"{command(of)} with {written}" if of else written


def _home_of(keyword: str, terms: Terms) -> str | None:
    if has_option(keyword):
        return None
    return next((name for name in (*_USUAL_HOMES, *terms.flags) if flag(keyword) in terms.flags[name]), None)


def _entries(keyword: str, values: tuple[str | bool, ...]) -> dict[str, str]:
    return dict(str(value).split("=", 1) for value in values) if keyword in _MAPPINGS else {}


def _typed(value: str | bool) -> str:
    if isinstance(value, bool):
        return ""
    return f" {value}" if re.fullmatch(r"\w+=…", value) else f" {shlex.quote(value)}"


def _literal(value: str | bool) -> str:
    is_number = isinstance(value, str) and re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", value)
    return str(value) if is_number else json.dumps(value, ensure_ascii=False)


def _as_key(keyword: str, values: tuple[str | bool, ...]) -> str:
    key = FILE_KEYS.get(keyword, keyword)
    if entries := _entries(keyword, values):
        pairs = (
            f"{name if re.fullmatch('[A-Za-z_]+', name) else json.dumps(name, ensure_ascii=False)} = "
            + json.dumps(value, ensure_ascii=False)
            for name, value in entries.items()
        )
        return f"{key} = {{ {', '.join(pairs)} }}"
    return f"{key} = {_literal(values[0])}" if values else key


def command(name: str, arguments: str = "") -> str:
    """`load_areas()` or `resilience load-areas FILE`."""
    return either(f"`resilience {name} {arguments}".rstrip() + "`", f"{name.replace('-', '_')}()")


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """'1 asset', '1,055 assets'."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
