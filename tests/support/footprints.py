import json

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
