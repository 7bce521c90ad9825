"""Files whose shapes matter in full: areas, footprints and population."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from resilience_graph.loaders import antimeridian, geometry, headers, identity
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.positions import read_positions
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.terms import counted, option
from resilience_graph.loaders.text import quoted, repeated, without_placeholders


def shapes_of(sheet: Sheet, crs: str | None, decimal: str | None = None) -> Sheet:
    """Return the rows that have a shape, valid and in WGS 84. One bad shape refuses the file: it would leave a hole."""
    if sheet.geometry is None:
        header = geometry.shape_column(sheet)
        sheet.geometry = geometry.parse_shapes(sheet, header) if header else None
        sheet.columns.pop(header or "", None)
    if sheet.geometry is None:
        positions = read_positions(sheet, {}, {"crs": crs, "decimal": decimal})
        shapes = shapely.points(positions.longitude, positions.latitude)
        shapes[np.isnan(positions.latitude)] = None
    else:
        shapes, notices = antimeridian.split(in_degrees(sheet, sheet.geometry, crs), sheet.where)
        sheet.notices += notices
    sheet.refuse_faults()
    present = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    if not present.any():
        raise LoadError(f"it holds no shapes or positions. {sheet.column_list()}")
    if not present.all():
        sheet.notices.append(f"No shape on {sheet.where(np.flatnonzero(~present))}; left out.")
    broken = present & ~shapely.is_valid(shapes)
    if broken.any():
        shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=True)
        sheet.notices.append(f"Repaired outlines that cross themselves on {sheet.where(np.flatnonzero(broken))}.")
    sheet.geometry = shapes
    return sheet.only(present)


def in_degrees(sheet: Sheet, shapes: np.ndarray, given: str | None) -> np.ndarray:
    crs = geometry.chosen_crs(sheet, given)
    corners, rows = shapely.get_coordinates(shapes, return_index=True)
    x, y = corners.T
    if crs is not None:
        geometry.refuse_degrees(x, y, crs)
        x, y = geometry.to_degrees(x, y, crs)
        geometry.warn_outside_area(sheet, x, y, crs)
    # Rounding takes some world maps a hair past the limits, and shapes across the antimeridian may run to 360.
    outside = ~((np.abs(y) <= 90.001) & (np.abs(x) <= 360))
    if outside.any():
        first = int(outside.argmax())
        raise LoadError(
            f"{sheet.where([rows[first]])} has x {corners[first, 0]:.10g}, y {corners[first, 1]:.10g}, which is no "
            f"longitude and latitude. Name the coordinate system, as in {option('crs', 'EPSG:2272')}."
        )
    return shapely.set_coordinates(shapely.force_2d(shapes), np.column_stack([x, y]))


def areas_of(whole: Sheet, path: Path, options: Mapping[str, Any]) -> pd.DataFrame:
    """Return source, id, name and geometry. Rows with one id are parts of one area."""
    source = identity.source_name(path, options.get("source"))
    named = headers.named_columns(whole, options.get("columns"), ("id", "name"))
    sheet = _polygons_of(shapes_of(whole, options.get("crs")))
    id_column = named.get("id") or identity.id_column(sheet, repeated(source, len(sheet)), for_areas=True)
    name_column = named.get("name") or identity.name_column(sheet, for_areas=True)
    label = id_column or name_column
    if label is None:
        raise LoadError(
            f"no column names its areas. Choose one with {option('columns', 'name=…')} {sheet.column_list()}"
        )
    ids = identity.read_ids(sheet, label)
    names = without_placeholders(sheet.columns[name_column]) if name_column else ids
    ids, names = np.where(ids == "", names, ids), np.where(names == "", ids, names)
    sheet.set_aside(ids == "", f"it has nothing in {quoted(label)}")
    sheet.refuse_faults()
    if name_column is None:
        sheet.notices.append(
            f"No column was recognised as a name, so {quoted(label)} is used. {option('columns', 'name=…')} sets "
            "another."
        )

    parts = pd.DataFrame({"source": source, "id": ids, "name": names, "geometry": sheet.geometry})
    if parts["id"].is_unique:
        return parts
    by_id = parts.groupby("id", sort=False, as_index=False)
    if (clashes := by_id["name"].nunique().query("name > 1")).size:
        raise LoadError(
            f"different areas share the id {quoted(clashes['id'].iloc[0])}. Choose another column with "
            f"{option('columns', 'id=…')}"
        )
    sheet.notices.append(
        f"Joined {counted(int(parts['id'].duplicated().sum()), 'polygon')} to others with the same {quoted(label)}."
    )
    return by_id.agg({"source": "first", "name": "first", "geometry": shapely.union_all})[parts.columns]


def _polygons_of(sheet: Sheet) -> Sheet:
    assert sheet.geometry is not None
    for row in np.flatnonzero(shapely.get_type_id(sheet.geometry) == shapely.GeometryType.GEOMETRYCOLLECTION):
        parts = shapely.get_parts(sheet.geometry[row])
        sheet.geometry[row] = shapely.union_all(parts[shapely.area(parts) > 0])
    polygons = shapely.area(sheet.geometry) > 0
    if not polygons.any():
        raise LoadError("it holds no polygons, and an area is one. Give a file of boundaries.")
    if not polygons.all():
        sheet.notices.append(f"Not a polygon, and left out: {sheet.where(np.flatnonzero(~polygons))}.")
    return sheet.only(polygons)
