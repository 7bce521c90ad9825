import json

import numpy as np
import shapely


def write_footprint(folder, boxes, column="wind_kt", **more):
    """A GeoJSON file of boxes, each given as west, south, east, north and intensity."""
    features = [
        {"type": "Feature", "properties": {column: value, **more}, "geometry": shapely.box(*box).__geo_interface__}
        for *box, value in boxes
    ]
    path = folder / "footprint.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def write_raster(path, rows, *, west=-88.3, north=40.1, cell=0.1, crs="EPSG:4326", dtype="float32", **said):
    """One band for a table of values, or several for a list of tables. `said` sets units, scales and the like."""
    import rasterio

    cells = np.array(rows, dtype=dtype, ndmin=3)
    shape = dict(zip(["count", "height", "width"], cells.shape, strict=True))
    opening = {name: said.pop(name) for name in ("driver", "nodata") if name in said}
    transform = rasterio.Affine(cell, 0, west, 0, -cell, north)
    with rasterio.open(path, "w", dtype=dtype, crs=crs, transform=transform, **shape, **opening) as file:
        file.write(cells)
        for name, value in said.items():
            setattr(file, name, value)
    return path
