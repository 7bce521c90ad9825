"""A hazard's intensity at each position, as its file has it: in polygons, a raster, a grid of points or a ShakeMap."""

import dataclasses
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
import shapely

from resilience_graph.errors import ResilienceError, about, log, log_notices
from resilience_graph.inputs import fill_values
from resilience_graph.inputs.footprint_options import FootprintOptions
from resilience_graph.inputs.intensities import intensity_column, read_column
from resilience_graph.inputs.point_grids import Lattice, Mesh, grid_of
from resilience_graph.inputs.raster_files import is_raster, is_shakemap, unpacked
from resilience_graph.inputs.rasters import open_band
from resilience_graph.inputs.shakemap import read_shakemap
from resilience_graph.inputs.table_options import AS_WRITTEN, TableOptions
from resilience_graph.inputs.tables import open_table, say_columns, text_frame
from resilience_graph.inputs.track_files import is_archive
from resilience_graph.inputs.tracks import is_track
from resilience_graph.inputs.zones import chosen_zones, zones_in_words
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.geometry import chosen_crs, shape_column
from resilience_graph.loaders.numbers import parse_fraction
from resilience_graph.loaders.position_columns import position_columns
from resilience_graph.loaders.shapes import shapes_of
from resilience_graph.loaders.sheet import Sheet, text_column
from resilience_graph.loaders.text import per_value
from resilience_graph.model import Flags, Floats, Indices
from resilience_graph.model.polygons import points_in
from resilience_graph.model.units import is_gust, quantity_in, unit_of
from resilience_graph.words import counted, listed, option

_KINDS = "polygons, a raster, a grid of points or a ShakeMap's grid.xml"


@dataclass(frozen=True, eq=False)
class Exposure:
    values: Floats  # by position, in the file's unit; NaN outside, and where it has no data
    covered: Flags  # by position, whether or not there is data
    source: str = ""  # column, band or field; empty for a bare outline, whose values are 1
    name: str = ""
    unit: str | None = None  # as the file spells it, apart from the name
    labels: tuple[str, ...] = ()  # what else the file calls it
    ends: Floats = field(default_factory=lambda: np.empty(0))  # the least and greatest that were seen in the file
    notes: tuple[str, ...] = ()

    @property
    def quantity(self) -> str | None:
        """Such as wind, depth or pga, if the file says."""
        return next(filter(None, map(quantity_in, (self.name, *self.labels))), None)

    @property
    def is_gust(self) -> bool | None:
        return next((said for said in map(is_gust, (self.name, *self.labels)) if said is not None), None)


def read_exposure(
    path: Path,
    latitude: Floats,
    longitude: Floats,
    options: FootprintOptions,
    *,
    graded: bool,
    tables: TableOptions = AS_WRITTEN,
) -> Exposure:
    """Unless the curves are `graded` by intensity, polygons need none."""
    if not path.exists():
        raise ResilienceError(f"There is no file {path}. Give the hazard's footprint as {_KINDS}.")
    if not is_raster(path, options.layer):
        _refuse_track(path, is_archive(path))
        try:
            return _from_table(path, latitude, longitude, options, graded, tables)
        except ResilienceError:
            _refuse_track(path, is_track(path))
            raise
    if filters := [option(name) for name in ("include", "exclude") if getattr(options, name)]:
        raise ResilienceError(f"{path} is a grid, so it has no zones to choose among. Leave out {listed(filters)}.")
    with unpacked(path, options.layer) as (file, layer):
        options = dataclasses.replace(options, layer=layer)
        if is_shakemap(file):
            return _from_shakemap(path, file, latitude, longitude, options)
        return _from_raster(path, file, latitude, longitude, options, graded)


def _refuse_track(path: Path, is_one: bool) -> None:
    if is_one:
        raise ResilienceError(
            f"{path} is a storm's track, not a footprint. Give it as {option('storm', str(path))}."
        ) from None


def _from_raster(
    path: Path, file: Path, latitude: Floats, longitude: Floats, options: FootprintOptions, graded: bool
) -> Exposure:
    chosen = {"crs": options.crs, "band": options.intensity, "layer": options.layer}
    with open_band(path, file, **chosen, keywords=("crs", "intensity"), through_time=True) as band:
        values, covered, ends = dataclasses.replace(band, is_mask=not graded).at(latitude, longitude)
    notes = [f"Each place takes the greatest of the file's {len(band.numbers):,} times."] * (len(band.numbers) > 1)
    notes += [f"Of the files in {path.name}, {file.name} is read."] * (path.suffix.lower() == ".zip")
    return Exposure(values, covered, "band", band.name, band.unit, band.labels, ends, tuple(notes))


def _from_shakemap(path: Path, file: Path, latitude: Floats, longitude: Floats, options: FootprintOptions) -> Exposure:
    if unused := [option(name) for name in ("crs", "layer") if getattr(options, name)]:
        log.warning("%s is a ShakeMap, which is one grid in degrees; %s is not used.", path.name, listed(unused))
    read = read_shakemap(path, file, options.intensity)
    is_fill = fill_values.fills(read.values)
    fill_values.warn_of(read.values[is_fill], path.name, "point")
    grid, cell = _grid(path, read.latitude, read.longitude)
    found = _on_grid(grid, cell, np.where(is_fill, np.nan, read.values), latitude, longitude)
    return dataclasses.replace(found, source="field", name=read.name, unit=read.unit)


def _from_table(
    path: Path, latitude: Floats, longitude: Floats, options: FootprintOptions, graded: bool, tables: TableOptions
) -> Exposure:
    named = [*filter(None, [options.intensity]), *options.include, *options.exclude]
    whole = open_table(path, tables, layer=options.layer, named=named)
    units = _row_of_units(whole)
    with about(path):
        sheet = chosen_zones(whole, options)
        used = {name: whole.require(name) for name in (*options.include, *options.exclude)}
        system = chosen_crs(dataclasses.replace(sheet, notices=[]), options.crs)
        positions = _located(sheet, system, tables)
        sheet = shapes_of(sheet, options.crs)
    log_notices(path, sheet.notices)
    table, shapes = text_frame(sheet, "geometry", tables).set_axis(sheet.lines), cast(np.ndarray, sheet.geometry)
    if is_grid := bool((shapely.get_type_id(shapes) == shapely.GeometryType.POINT).all()):
        grid, cell = _grid(path, shapely.get_y(shapes), shapely.get_x(shapes), system)
    else:
        has_area = _with_area(shapes, path)
        table, shapes = table[has_area], shapes[has_area]

    noun, attributes = "point" if is_grid else "polygon", table.drop(columns=list(positions.values()), errors="ignore")
    name = None
    if graded or options.intensity:
        name = intensity_column(attributes, path, options.intensity)
    elif is_grid:  # a grid covers a rectangle, and only its values can show where the hazard is
        with suppress(ResilienceError):
            name = intensity_column(attributes, path, None)
    column = read_column(table, name, path, noun) if name else None
    account = f"{len(table):,} used + {len(whole) - len(table):,} left out" * (len(table) < len(whole))
    say_columns(
        table.reset_index(drop=True).reindex(range(len(whole))), path, {"intensity": name} | positions | used, account
    )

    values = np.ones(len(table)) if column is None else column.values
    if is_grid:
        found = _on_grid(grid, cell, values, latitude, longitude)
    else:
        found = _in_polygons(shapes, values, latitude, longitude)
    notes = (*found.notes, *zones_in_words(options, len(table), len(whole), noun, is_graded=column is not None))
    if column is None:
        return dataclasses.replace(found, notes=notes)
    unit = column.unit or units.get(column.name)
    return dataclasses.replace(found, source="column", name=column.name, unit=unit, notes=notes + column.notes)


def _row_of_units(sheet: Sheet) -> dict[str, str]:
    """By column, from a line under the header that has a word for each."""
    for line in sheet.skipped:
        if "units" in line.what and len(said := line.text.split()) == len(sheet.columns):
            return {name: text for name, text in zip(sheet.columns, said, strict=True) if unit_of(text)}
    return {}


def _located(sheet: Sheet, system: Any, tables: TableOptions) -> dict[str, str]:
    """The columns of a table's positions, if it has no shapes. Longitudes that run past 180 are wrapped."""
    if sheet.geometry is not None or shape_column(sheet) is not None:
        return {}
    is_projected = system is not None and system.is_projected
    for role, axis in {"latitude": "y", "longitude": "x"}.items():
        if found := role in tables.columns and sheet.find(tables.columns[role]):
            others = {name: cells for name, cells in sheet.columns.items() if name != found}
            sheet.columns = others | {axis if is_projected else role: sheet.columns[found]}
    if not (columns := position_columns(sheet, {}, is_projected)):
        raise LoadError(
            f"it holds no shapes or positions. {sheet.column_list()} If it is a grid of points, name their columns "
            f"with {option('columns', 'latitude=…', 'longitude=…')}"
        )
    if (east := columns.get("longitude") or columns.get("x")) and not is_projected:
        degrees = per_value(sheet.columns[east], parse_fraction, float)
        if (past := np.abs(degrees) > 180).any() and (np.abs(degrees[past]) <= 360).all():
            sheet.columns[east] = sheet.columns[east].copy()
            sheet.columns[east][past] = text_column(np.round((degrees[past] + 180) % 360 - 180, 9))
    return columns


def _with_area(shapes: np.ndarray, path: Path) -> Flags:
    has_area = shapely.area(shapes) > 0
    if not has_area.any():
        raise ResilienceError(
            f"{path} holds no polygon. Give the footprint as {_KINDS}, or a track with {option('storm')}."
        )
    if not has_area.all():
        log.warning("%s: left out %s with no area.", path.name, counted(int((~has_area).sum()), "feature"))
    return has_area


def _in_polygons(shapes: np.ndarray, values: Floats, latitude: Floats, longitude: Floats) -> Exposure:
    """Where they overlap, the greatest value counts."""
    polygon, place = points_in(shapes, latitude, longitude)
    greatest = np.full(len(latitude), np.nan)
    np.fmax.at(greatest, place, values[polygon])
    return Exposure(greatest, np.isin(np.arange(len(latitude)), place), ends=_ends(values))


def _grid(path: Path, latitude: Floats, longitude: Floats, system: Any = None) -> tuple[Lattice | Mesh, Indices]:
    """The grid that these points form, and which of its cells each one is."""
    cell, distinct = pd.factorize(longitude + 1j * latitude)
    grid = grid_of(distinct.imag, distinct.real, system)
    if grid is None or grid.is_flat:
        _refuse_track(path, is_track(path))
    if grid is None:
        raise ResilienceError(
            f"{path} holds no polygon, and no even grid fits its {counted(len(distinct), 'point')}, so the hazard "
            "between them is not known. Interpolate them to a raster in your GIS, or give polygons."
        )
    if grid.is_flat:
        log.warning(
            "%s has one line of points only, so each is taken for a square as wide as their spacing.", path.name
        )
    if repeats := len(cell) - len(distinct):
        log.warning(
            "%s: %s the position of another, and the greatest intensity there counts. To take one scenario or time, "
            "give %s.",
            *(path.name, counted(repeats, "point has", "points have"), option("include", "COLUMN=VALUE")),
        )
    return grid, cell


def _on_grid(grid: Lattice | Mesh, cell: Indices, values: Floats, latitude: Floats, longitude: Floats) -> Exposure:
    by_cell = np.full(cell.max() + 2, np.nan)  # the last is for positions in none
    np.fmax.at(by_cell, cell, values)
    holder = grid.holding(latitude, longitude)
    if isinstance(grid, Mesh):
        note = f"Each place takes the value of the nearest point, if that is within {grid.reach_km:.3g} km."
    else:
        note = "Each point is the centre of a cell, which reaches halfway to the next."
    return Exposure(by_cell[holder], holder >= 0, ends=_ends(values), notes=(note,))


def _ends(values: Floats) -> Floats:
    known = values[~np.isnan(values)]
    return np.array([known.min(), known.max()] if len(known) else [])
