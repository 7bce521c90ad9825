"""GeoJSON and GeoPackage: assets are points, links follow their shapes, and dependencies are straight lines."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from resilience_graph.graph.pieces import records
from resilience_graph.output.export.tables import Tables
from resilience_graph.output.lines import POSITION, lines_of, straight_lines

_SHAPES = {
    "assets": "Point",
    "links": "LineString",
    "failures": "Point",
    "dependencies": "LineString",
    "areas": "MultiPolygon",
}


def layers_of(tables: Tables, areas: pd.DataFrame) -> Tables:
    """The tables, with a `geometry` column in those that have a place. It is None for a row with no position."""
    layers = {name: _as_points(rows) if "latitude" in rows else rows for name, rows in tables.items()}
    edges, links = tables["dependencies"], tables.get("links")
    everything = pd.concat([tables["assets"], links])  # a pump is a link with a supplier
    layers["dependencies"] = edges.assign(geometry=straight_lines(edges["asset"], edges["supplier"], everything))
    if links is not None:
        lines = lines_of(links, tables["assets"])
        layers["links"] = links.drop(columns=[*POSITION, "shape"], errors="ignore").assign(geometry=lines)
    return layers if areas.empty else layers | {"areas": areas[["name", "geometry"]]}


def _as_points(rows: pd.DataFrame) -> pd.DataFrame:
    points = shapely.points(rows[POSITION].to_numpy(dtype=float))
    return rows.drop(columns=POSITION).assign(geometry=np.where(rows[POSITION].isna().any(axis=1), None, points))


def write_geojson(layer: pd.DataFrame, path: Path) -> None:
    shapes = shapely.orient_polygons(layer["geometry"].to_numpy()) if "geometry" in layer else [None] * len(layer)
    rows = records(layer.drop(columns="geometry", errors="ignore"))
    with path.open("w", encoding="utf-8") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for number, (shape, row) in enumerate(zip(shapely.to_geojson(shapes), rows, strict=True)):
            properties = json.dumps(row, ensure_ascii=False, allow_nan=False, default=str)
            file.write(",\n" if number else "\n")
            file.write(f'{{"type": "Feature", "geometry": {shape or "null"}, "properties": {properties}}}')
        file.write("\n]}\n")


def write_geopackage(layers: Tables, path: Path) -> None:
    from pyogrio import raw
    from pyogrio.errors import DataLayerError, DataSourceError

    for name, layer in layers.items():
        fields = layer.drop(columns="geometry", errors="ignore")
        try:
            raw.write(
                path,
                shapely.to_wkb(layer["geometry"].to_numpy()) if name in _SHAPES else None,
                [_field(cells) for _, cells in fields.items()],
                list(fields.columns),
                field_mask=[cells.isna().to_numpy() for _, cells in fields.items()],
                layer=name,
                driver="GPKG",
                geometry_type=_SHAPES.get(name),
                crs="EPSG:4326" if name in _SHAPES else None,
                promote_to_multi=name == "areas",
                dataset_options={"VERSION": "1.2"},  # older releases of QGIS warn of later ones
            )
        except (DataSourceError, DataLayerError) as error:
            raise OSError(str(error)) from error


def _field(cells: pd.Series) -> np.ndarray:
    if cells.dtype.kind in "iub":
        return cells.to_numpy(dtype=bool if cells.dtype.kind == "b" else np.int64, na_value=0)
    return (
        cells.to_numpy(dtype=float) if cells.dtype.kind == "f" else cells.astype("str").to_numpy(object, na_value=None)
    )
