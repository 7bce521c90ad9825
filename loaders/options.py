"""The options for reading files, shared by the Python functions, the commands and study files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypedDict


class FileOptions(TypedDict, total=False):
    """Options for every kind of file. None means the same as leaving one out."""

    source: str | None  # names the inventory; default: the file's stem
    columns: Mapping[str, str] | None  # role: the file's column, as in {"id": "Plant Code"}
    layer: str | None  # the layer, sheet or zipped file to read
    encoding: str | None


class AreaOptions(FileOptions, total=False):
    """Options for a file of named polygons."""

    crs: str | None  # such as "EPSG:2272"


class RowOptions(FileOptions, total=False):
    """Options for files whose rows are checked one by one."""

    exclude: Mapping[str, Sequence[str]] | None  # column: the values whose rows are left out
    decimal: str | None  # "." or ","
    strict: bool  # refuse the file, and do not set rows aside
    rejects: str | Path | None  # the file, or the folder, for rows that are set aside


class AssetOptions(AreaOptions, RowOptions, total=False):
    """Options for a file of assets."""

    asset_class: str | None  # for every row; beside a class column, for the rows that it leaves unknown
    class_values: Mapping[str, Sequence[str]] | None  # class: the values that mean it
    packed_degrees: bool  # 38554636 is 38°55'46.36"
    hemisphere: str | None  # "NW", "S" and so on, for degrees without signs
    weight: float | None  # for every row
    weight_scale: float | None  # multiplies each weight
    weight_unit: str | None  # what the weights count, once scaled


class DependencyOptions(RowOptions, total=False):
    """Options for a file of dependencies."""

    direction: str | None  # "from-supplies-to", "from-needs-to" or "two-way"
    away_from: Sequence[str] | None  # classes or assets from which undirected links carry supply
    service: str | None  # for every row
    asset_source: str | None  # the inventory that the dependants' bare ids belong to
    supplier_source: str | None  # the same for the suppliers
