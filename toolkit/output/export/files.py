"""`export`: choosing the format, the tables and the files."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path

import pandas as pd

from resilience_graph.case import Data, source_of
from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.spreadsheet import replacing, write_csv
from resilience_graph.model import Region, checks, public
from resilience_graph.output.export import gis
from resilience_graph.output.export.excel import with_shapes_that_fit, write_workbook
from resilience_graph.output.export.graphml import write_graphml
from resilience_graph.output.export.tables import TABLE_NAMES, Tables, inventory, tables_of
from resilience_graph.studies.analyze.recorded import find_analysis, warn_of_region
from resilience_graph.studies.analyze.result import Analysis
from resilience_graph.summary import Outcome, Summary, Table
from resilience_graph.words import command, listed, option

_FILE_FOR_EACH_TABLE: dict[str, Callable[[pd.DataFrame, Path], None]] = {"csv": write_csv, "geojson": gis.write_geojson}
_FILE_FOR_ALL: dict[str, Callable[[Tables, Path], None]] = {
    "xlsx": write_workbook,
    "gpkg": gis.write_geopackage,
    "graphml": write_graphml,
}
_FORMATS = [*_FILE_FOR_EACH_TABLE, *_FILE_FOR_ALL]
_OTHER_NAMES = {"excel": "xlsx", "geopackage": "gpkg"}


class Exported(Outcome):
    """What `export` wrote. `tables` has the columns table, rows and file."""

    format: str
    analysis_id: str | None
    tables: pd.DataFrame
    _left_out: tuple[str, ...]
    _region: str | None = None  # of the analysis, in words

    def _summary(self) -> Summary:
        only = f", which covers only the assets {self._region}" if self._region else ""
        notes = [f"The results are those of analysis {self.analysis_id}{only}."] if self.analysis_id else []
        if self._left_out:
            notes.append(
                f"For {listed(self._left_out)}, choose one with {option('table')}, or name a folder to get them all."
            )
        return Summary("Exported", tables=(Table("Tables", self.tables.rename(columns=str.title)),), notes=tuple(notes))


@public()
def export(
    data: Data,
    out: str | Path,
    *,
    format: str | None = None,
    analysis: Analysis | str | None = None,
    region: Region | None = None,
    table: str | None = None,
) -> Exported:
    """Write assets, dependencies and results for spreadsheets, GIS and graph tools.

    Parameters
    ----------
    out : str or Path
        A file, or a folder in which each table gets one.
    format : str, optional
        csv, xlsx, geojson, gpkg or graphml. Default: as `out` ends.
    table : str, optional
        Only this one. A CSV or GeoJSON file holds one: by default that which it is named after, or else the assets.
    """
    out = Path(out)
    to_folder = out.is_dir() or not out.suffix
    kind = _format(out, format, to_folder)
    if table is not None:
        checks.choice(table, "table", TABLE_NAMES)
        if kind == "graphml":
            raise ResilienceError(f"GraphML always holds both assets and dependencies. Leave {option('table')} out.")
    found = find_analysis(data, analysis)
    available = tables_of(inventory(data, region, found), found)
    if kind in ("geojson", "gpkg"):
        available = gis.layers_of(available, source_of(data).areas())

    only_one_fits = table is None and kind in _FILE_FOR_EACH_TABLE and not to_folder
    if only_one_fits:
        names_a_table = out.stem in TABLE_NAMES and (out.stem != "links" or "links" in available)
        table = out.stem if names_a_table else "assets"
    tables = _chosen(available, table, kind)
    if "links" in tables and kind in ("csv", "xlsx"):
        tables["links"] = with_shapes_that_fit(tables["links"])
    paths = _write(tables, kind, out, to_folder)
    if found and analysis is None and found.region != str(region):
        warn_of_region(data, found, "export", out)
    written = pd.DataFrame([(name, len(rows), str(paths[name])) for name, rows in tables.items()])
    left_out = tuple(name for name in available if name not in tables and only_one_fits)
    written = written.set_axis(["table", "rows", "file"], axis=1)
    return Exported(kind, found.id if found else None, written, left_out, found.region if found else None)


def _format(out: Path, stated: str | None, to_folder: bool) -> str:
    ending = "" if to_folder else out.suffix.lower().removeprefix(".")
    if stated is None:
        if not to_folder and ending not in _FORMATS:
            endings = listed(f".{name}" for name in _FORMATS)
            raise ResilienceError(
                f"The format of {out} is not clear from its name. The endings are {endings}; or give "
                f"{option('format')}."
            )
        return ending or "csv"
    kind = checks.choice(_OTHER_NAMES.get(str(stated).lower(), str(stated).lower()), "format", _FORMATS)
    if ending in _FORMATS and ending != kind:
        raise ResilienceError(f"{out} would hold {kind} under another format's name. End it in .{kind}.")
    if to_folder and kind in _FILE_FOR_ALL:
        raise ResilienceError(f"{kind} is one file, not a folder. Give a name that ends in .{kind}.")
    return kind


def _chosen(available: Tables, table: str | None, kind: str) -> Tables:
    if kind == "graphml":
        return {name: available[name] for name in ("assets", "links", "dependencies") if name in available}
    if table is None:
        return available
    if table not in available:
        remedies = {
            "areas": f"Areas come from {command('load-areas')}, and go to GeoJSON or GeoPackage.",
            "links": f"They come from {command('load-network')}.",
            "groups": f"They come from {command('analyze')} with {option('groups', True)}.",
        }
        raise ResilienceError(
            f"There is no table of {table}. " + remedies.get(table, f"Run {command('analyze')} first.")
        )
    return {table: available[table]}


def _write(tables: Tables, kind: str, out: Path, to_folder: bool) -> Mapping[str, Path]:
    """No file is replaced until all have been written."""
    paths = {name: out / f"{name}.{kind}" if to_folder else out for name in tables}
    with ExitStack() as drafts:
        if kind in _FILE_FOR_ALL:
            _FILE_FOR_ALL[kind](tables, drafts.enter_context(replacing(out)))
        else:
            for name, rows in tables.items():
                _FILE_FOR_EACH_TABLE[kind](rows, drafts.enter_context(replacing(paths[name])))
    return paths
