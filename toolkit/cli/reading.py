"""The flags for reading files, shared by `check` and the commands that load."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from resilience_graph.cli.options import panel

_file, _assets, _dependencies = map(panel, ("Reading the file", "Assets", "Dependencies"))

Crs = Annotated[str | None, _file(metavar="EPSG:N", help="The coordinate system, where the file does not declare it.")]


def _grouped_pairs(texts: list[str] | None, flag: str, form: str) -> dict[str, list[str]]:
    """Collect NAME=VALUE flags by name. The value may hold = itself."""
    found: dict[str, list[str]] = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not (name and equals):
            raise typer.BadParameter(f"write it as {form}, not as {text!r}.", param_hint=flag)
        found.setdefault(name.strip(), []).append(value)
    return found


@dataclass
class _FileFlags:
    source: Annotated[str | None, _file(metavar="S", help="The inventory's name. Default: the file's stem.")] = None
    columns: Annotated[
        list[str] | None,
        _file("--column", metavar="ROLE=COLUMN", help="Which column to use, as in id=Plant_Code. Repeatable."),
    ] = None
    layer: Annotated[str | None, _file(metavar="L", help="The layer, sheet or zipped file to read.")] = None
    encoding: Annotated[str | None, _file(metavar="E", help="Such as cp1250, where the guess is wrong.")] = None

    def options(self) -> dict[str, Any]:
        """Keyword arguments for the library: the flags that were given."""
        given = dataclasses.asdict(self)
        columns = _grouped_pairs(self.columns, "--column", "ROLE=COLUMN")
        given["columns"] = {role.lower(): names[-1] for role, names in columns.items()}
        given["exclude"] = _grouped_pairs(given.get("exclude"), "--exclude", "COLUMN=VALUE")
        given["class_values"] = _grouped_pairs(given.get("class_values"), "--class-value", "CLASS=VALUE")
        return {name: value for name, value in given.items() if value is not False and value not in (None, {}, [])}


@dataclass
class AreaFlags(_FileFlags):
    crs: Crs = None


@dataclass
class _RowFlags(_FileFlags):
    exclude: Annotated[
        list[str] | None, _file(metavar="COLUMN=VALUE", help="Leave out these rows, as in STATUS=CLOSED. Repeatable.")
    ] = None
    decimal: Annotated[str | None, _file(metavar=".|,", help="The decimal mark, where 1,234 is ambiguous.")] = None
    strict: Annotated[bool, _file("--strict", help="Refuse a file with a bad row; do not set the row aside.")] = False
    rejects: Annotated[
        Path, _file(metavar="PATH", help="The file for rows that are set aside, or a folder for STEM.rejects.csv.")
    ] = Path()


@dataclass
class AssetFlags(_RowFlags):
    crs: Crs = None
    asset_class: Annotated[str | None, _assets("--class", metavar="C", help="The class of every row.")] = None
    class_values: Annotated[
        list[str] | None,
        _assets("--class-value", metavar="CLASS=VALUE", help="What a value means, as in water=WTP. Repeatable."),
    ] = None
    packed_degrees: Annotated[bool, _assets("--packed-degrees", help="Read 38554636 as 38°55'46.36\".")] = False
    hemisphere: Annotated[str | None, _assets(metavar="NW|NE|SW|SE", help="Where degrees without signs lie.")] = None
    weight: Annotated[float | None, _assets(metavar="W", help="The weight of every row. Default: its class's.")] = None
    weight_scale: Annotated[float | None, _assets(metavar="F", help="Multiply the file's weights by this.")] = None
    weight_unit: Annotated[str | None, _assets(metavar="UNIT", help="What the weights count, once scaled.")] = None


@dataclass
class DependencyFlags(_RowFlags):
    direction: Annotated[
        str | None,
        _dependencies(metavar="D", help="For from and to columns: from-supplies-to, from-needs-to or two-way."),
    ] = None
    away_from: Annotated[
        list[str] | None,
        _dependencies(metavar="CLASS|ASSET", help="Undirected links carry supply away from here. Repeatable."),
    ] = None
    service: Annotated[
        str | None, _dependencies(metavar="S", help="The service of every row. Default: what its supplier supplies.")
    ] = None
    asset_source: Annotated[
        str | None, _dependencies(metavar="S", help="The source of the dependants' ids, or of both ends of a link.")
    ] = None
    supplier_source: Annotated[str | None, _dependencies(metavar="S", help="The source of the suppliers' ids.")] = None


@dataclass
class CheckFlags(DependencyFlags, AssetFlags):
    """The flags for either kind of file."""
