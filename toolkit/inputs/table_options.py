"""How to read the tables that a study takes beside its network, such as costs, durations and curves."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from resilience_graph.errors import ResilienceError
from resilience_graph.model import checks
from resilience_graph.model.options import Names, Option, Options, declared
from resilience_graph.words import command, listed_in_full, option

ROLES = (
    *("asset", "class", "cost", "duration", "supplier", "min", "max"),
    *("median", "beta", "intensity", "probability", "state", "latitude", "longitude"),
)


def _mark(value: Any, _: str) -> str:
    if value not in (".", ","):
        raise ResilienceError(
            f"The decimal mark cannot be {value!r}. Give {option('decimal', '.')} or {option('decimal', ',')}"
        )
    return str(value)


def _columns(value: Any, name: str) -> dict[str, str]:
    named = checks.table_of(checks.text)(value, name)
    for role in named:
        if role not in ROLES:
            raise ResilienceError(
                f"A column cannot be used as {role!r} here. {option('columns')} is for tables such as costs, and "
                f"takes {listed_in_full(ROLES)}. An inventory's columns are named in {command('load')}."
            )
    return named


@dataclass(frozen=True, kw_only=True)
class TableOptions(Options):
    """Each holds for every table of one call, where the table itself leaves the matter open."""

    decimal: Annotated[str | None, Option("A table's decimal mark, where 1,234 is ambiguous.", ".|,", _mark)] = None
    encoding: Annotated[str | None, Option("Such as cp1250, for a table that is not in Unicode.", "E")] = None
    sheet: Annotated[Names, Option("The sheet, layer or zipped file to read, where a table has several.", "NAME")] = ()
    columns: Annotated[
        Mapping[str, str], Option("Which column of a table plays a role, such as cost.", "ROLE=COLUMN", _columns)
    ] = field(default_factory=dict)

    def given(self) -> dict[str, Any]:
        """As keyword arguments, without those that are at their defaults."""
        return {keyword: value for keyword, value in self.to_dict().items() if value}


AS_WRITTEN = TableOptions()
TABLES = declared(TableOptions, "Reading tables, such as costs or durations")


@dataclass(frozen=True)
class Amended:
    """A table by class or asset, and values from the command line that hold before its own."""

    path: Path
    values: Mapping[str, Any]


def amended(path: Path | None, values: Mapping[str, Any]) -> Any:
    """The file is left for the study to read, which knows how, and keeps the warnings."""
    return values if path is None else Amended(path, values)


def file_and_values(stated: Any, name: str) -> tuple[Path | None, Mapping[str, Any]]:
    """Of an argument that may be a mapping, a file or both."""
    if isinstance(stated, Amended):
        return stated.path, stated.values
    if isinstance(stated, str | Path):
        return Path(stated), {}
    return None, checks.table({} if stated is None else stated, name)
