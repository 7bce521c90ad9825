"""OpenStreetMap elements, as the Overpass API writes them, turned into GeoJSON features."""

from collections.abc import Container
from typing import Any

import numpy as np

from resilience_graph.loaders.sheet import as_text
from resilience_graph.loaders.terms import counted
from resilience_graph.loaders.text import listing


def overpass_features(
    document: dict[str, Any], notices: list[str], unwanted: Container[int] = ()
) -> dict[int, dict[str, Any]]:
    """Return a feature for each element that is more than a corner of another, by its number in the file."""
    elements = _tables(document, "elements")
    # An answer may list an element twice, once bare.
    by_name = {_name(element.get("type"), element.get("id")): element for element in reversed(elements)}
    parts = {_name("node", node) for element in elements for node in _items(element, "nodes")}
    parts |= {_name(part.get("type"), part.get("ref")) for element in elements for part in _tables(element, "members")}
    features: dict[int, dict[str, Any]] = {}
    outlines = 0
    for number, element in enumerate(elements, 1):
        name = _name(element.get("type"), element.get("id"))
        if not element.get("tags") and (name in parts or unwanted):
            outlines += 1
        elif number not in unwanted:
            features[number] = {
                "properties": member(element, "tags") | {"id": name},
                "geometry": _shape(element, by_name),
            }
    if outlines:
        notices.append(f"Skipped {counted(outlines, 'untagged element')} that only outline others.")
    if shapeless := [feature["properties"]["id"] for feature in features.values() if feature["geometry"] is None]:
        notices.append(
            f"The file lacks the nodes of {listing(shapeless)}. Ask Overpass for `out center` or `out geom`."
        )
    return features


def _name(kind: Any, number: Any) -> str:
    return f"{kind}/{as_text(number)}"


def member(record: dict[str, Any], key: str) -> dict[str, Any]:
    """Return a JSON object's member if it is an object too, and otherwise an empty one."""
    value = record.get(key)
    return value if isinstance(value, dict) else {}


def _items(record: dict[str, Any], key: str) -> list[Any]:
    value = record.get(key)
    return value if isinstance(value, list) else []


def _tables(record: dict[str, Any], key: str) -> list[dict[str, Any]]:
    return [item for item in _items(record, key) if isinstance(item, dict)]


def _shape(element: dict[str, Any], by_name: dict[str, dict[str, Any]]) -> dict[str, Any] | None:
    centre = member(element, "center") or element
    if "lat" in centre:
        return {"type": "Point", "coordinates": [centre.get("lon"), centre["lat"]]}
    path = _path(element, by_name)
    if len(path) > 3 and path[0] == path[-1]:
        return {"type": "Polygon", "coordinates": [path]}
    if len(path) > 1:
        return {"type": "LineString", "coordinates": path}
    if box := member(element, "bounds"):
        diagonal = [[box.get("minlon"), box.get("minlat")], [box.get("maxlon"), box.get("maxlat")]]
        return {"type": "LineString", "coordinates": diagonal}
    return _of_members(element, by_name)


def _path(element: dict[str, Any], by_name: dict[str, dict[str, Any]]) -> list[list[Any]]:
    nodes = (by_name.get(_name("node", node)) for node in _items(element, "nodes"))
    outline = [element] if "lat" in element else _items(element, "geometry") or nodes
    return [[corner.get("lon"), corner.get("lat")] for corner in outline if isinstance(corner, dict)]


def _of_members(relation: dict[str, Any], by_name: dict[str, dict[str, Any]]) -> dict[str, Any] | None:
    """A relation is the area that its ways enclose, or else all its members together."""
    paths = [
        _path(part, by_name) or _path(by_name.get(_name(part.get("type"), part.get("ref")), {}), by_name)
        for part in _tables(relation, "members")
    ]
    try:
        corners = [np.array(path, dtype=float) for path in paths if path]
    except (TypeError, ValueError, OverflowError):
        return None
    if not corners or not np.isfinite(points := np.concatenate(corners)).all():
        return None
    import shapely

    lines = shapely.MultiLineString([path for path in corners if len(path) > 1])
    area = shapely.build_area(lines)
    shape = area if area.area else lines if lines.length else shapely.MultiPoint(points)
    return dict(shapely.geometry.mapping(shape))
