"""GeoJSON, JSON Lines, Overpass JSON and plain lists of records."""

import json
import math
import re
from collections.abc import Container
from typing import Any

import numpy as np

from resilience_graph.loaders import limits, other_files, partial
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.headers import header_test
from resilience_graph.loaders.numbers import is_missing, parse_fraction
from resilience_graph.loaders.overpass import member, overpass_features
from resilience_graph.loaders.sheet import Sheet, choose_layer, columns_of
from resilience_graph.loaders.text import fold, quoted

_SHAPE_TYPES = {
    name.lower(): name
    for name in (
        "Point",
        "MultiPoint",
        "LineString",
        "MultiLineString",
        "Polygon",
        "MultiPolygon",
        "GeometryCollection",
    )
}
_STRING_OR_LAST_COMMA = re.compile(r'("(?:[^"\\]|\\.)*+"?)|,(?=\s*+[]}])', re.DOTALL)
_TOO_DEEP = f"it is nested over the limit of {limits.JSON_DEPTH} levels. Export it as a flat table."


class NeedsGdal(Exception):
    """The file is a kind of JSON that GDAL reads: Esri JSON or TopoJSON."""

    def __init__(self, evidence: str | None) -> None:
        self.evidence = evidence  # that it is partial


class _Broken(str):
    """Why a line of JSON Lines cannot be read."""


def read_json(text: str, layer: str | None, links: bool) -> Sheet:
    text = re.sub(r"\A(?:\s*//[^\n]*)+", lambda comments: "\n" * comments[0].count("\n"), text)
    try:
        try:
            document = _parse(text)
        except ValueError as error:
            return _read_lines(text, error)
        if isinstance(document, list):
            return _sheet("JSON", document, "record")
        other_files.refuse_by_keys(document)
        sheet = _read_document(document, layer, links)
        is_list = sheet.format != "JSON" or _lists(document) or _lists(_payload(document))
        return partial.mark_partial(sheet, partial.of_document(document, len(sheet)) if is_list else None)
    except RecursionError:
        raise LoadError(_TOO_DEEP) from None


def _parse(text: str) -> Any:
    """Parse JSON, forgiving the comma that people leave after a last item."""
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        if not text[: error.pos + 1].rstrip("]}").rstrip().endswith(","):
            raise
        return json.loads(_STRING_OR_LAST_COMMA.sub(lambda found: found[1] or " ", text), strict=False)


def _read_lines(text: str, error: ValueError) -> Sheet:
    numbered = [(number, line.strip(" \t\x1e,")) for number, line in enumerate(text.split("\n"), 1)]
    numbered = [(number, line) for number, line in numbered if line.strip()]
    limits.check_shape(len(numbered), 1)
    records = [_parse_line(line) for _, line in numbered]
    is_document = numbered[0][1].endswith(("[", "{")) or numbered[0][1].startswith("[")
    if is_document or 2 * sum(isinstance(record, dict) for record in records) < len(records):
        is_cut = text.count("{") + text.count("[") > text.count("}") + text.count("]")
        remedy = "It seems to be cut short; download it again" if is_cut else "Correct it there, or export it again"
        raise LoadError(f"it is not valid JSON: {error}. {remedy}.")
    sheet = _sheet("JSON Lines", records, "line", [number for number, _ in numbered])
    is_cut = isinstance(records[-1], _Broken) and not text.endswith("\n")
    return partial.mark_partial(sheet, "its last line stops short" if is_cut else None)


def _parse_line(line: str) -> Any:
    try:
        return _parse(line)
    except ValueError as error:
        return _Broken(f"it is not valid JSON ({getattr(error, 'msg', error)})")


def _read_document(document: dict[str, Any], layer: str | None, links: bool) -> Sheet:
    is_esri = "geometryType" in document and "features" in document and "type" not in document
    if is_esri or document.get("type") == "Topology":
        features = document.get("features")
        raise NeedsGdal(partial.of_document(document, len(features)) if isinstance(features, list) else None)
    if isinstance(document.get("features"), list):
        sheet = _sheet("GeoJSON", document["features"], "feature")
        sheet.crs = _declared_crs(document.get("crs"))
        return sheet
    if isinstance(document.get("elements"), list):
        return read_overpass(document)
    if not _lists(document) and _lists(_payload(document)):
        return _read_document(_payload(document), layer, links)
    tables = _lists(document)
    if not tables or _is_feature(document) or _is_shape(document):
        return _sheet("JSON", _records_of(document), "record")
    if layer is None and "nodes" in tables and len(tables) == 2:  # a graph: its nodes, and its links by any name
        layer = next(table for table in tables if (table != "nodes") == links)
    return _sheet("JSON", document[choose_layer(tables, layer, "list")], "record")


def _records_of(document: dict[str, Any]) -> list[dict[str, Any]]:
    """An object is one record, unless it holds records by their ids, or columns by their rows."""
    inner = [value for value in document.values() if isinstance(value, dict)]
    if len(inner) == len(document) > 1 and set.intersection(*map(set, inner)):
        if header_test()(list(document)) > header_test()(list(inner[0])):
            rows = dict.fromkeys(row for column in inner for row in column)
            return [{header: column.get(row) for header, column in document.items()} for row in rows]
        return [{"key" if "id" in record else "id": key} | record for key, record in document.items()]
    if inner and not _is_feature(document) and not any(header_test()([key]) for key in document):
        other_files.refuse("JSON with no list of records")
    return [document]


def _lists(document: dict[str, Any]) -> list[str]:
    """The keys of its lists of records. A server's list of its pages or of the fields' types is none."""
    found = [key for key, value in document.items() if value and isinstance(value, list) and isinstance(value[0], dict)]
    about = [key for key in found if "href" in document[key][0] and "rel" in document[key][0]]
    about += ["fields"] * ("records" in found)
    return [key for key in found if key not in about]


def _payload(document: dict[str, Any]) -> dict[str, Any]:
    """What a portal wraps in its answer."""
    return member(document, "result") or member(document, "data") or member(document, "response")


def _declared_crs(crs: Any) -> str | None:
    if not isinstance(crs, dict):
        return crs if isinstance(crs, str) else None
    properties = member(crs, "properties")
    name = f"EPSG:{properties['code']}" if "code" in properties else properties.get("name")
    return str(name) if name else None


def _is_feature(record: dict[str, Any]) -> bool:
    return "geometry" in record and ("properties" in record or fold(str(record.get("type"))) == "feature")


def _is_shape(value: Any) -> bool:
    return isinstance(value, dict) and "type" in value and ("coordinates" in value or "geometries" in value)


def _sheet(format: str, records: list[Any], unit: str, lines: list[int] | None = None) -> Sheet:
    rows: list[dict[str, Any]] = [{} for _ in records]
    shapes = np.full(len(records), None, dtype=object)
    faults, garbled = {}, set()
    # Some libraries number the features from 0, which says nothing of who each one is.
    counts_rows = all(
        isinstance(record, dict) and record.get("id") in (row, str(row)) for row, record in enumerate(records)
    )
    for row, record in enumerate(records):
        if not isinstance(record, dict):
            faults[row] = str(record) if isinstance(record, _Broken) else "it is not a JSON object"
            garbled.add(row)
            continue
        attributes, shape = _split_record(record, counts_rows)
        _flatten(attributes, "", rows[row], 0)
        try:
            shapes[row] = _to_shapely(shape) if shape else None
        except ValueError as error:
            faults[row] = f"its geometry cannot be read ({error})"
    numbers = np.array(lines or range(1, len(records) + 1), dtype=int)
    geometry = shapes if any(shape is not None for shape in shapes) else None
    return Sheet(format, columns_of(rows), numbers, unit, geometry, faults=faults, garbled=garbled)


def _split_record(record: dict[str, Any], counts_rows: bool) -> tuple[dict[str, Any], Any]:
    """Return a record's attributes and its GeoJSON geometry."""
    if _is_feature(record):
        properties = member(record, "properties")
        name = "feature id" if counts_rows or "ID" in map(str.upper, properties) else "id"
        return ({} if record.get("id") is None else {name: record["id"]}) | properties, record["geometry"]
    if _is_shape(record) and fold(str(record["type"])) in _SHAPE_TYPES:
        return {}, record
    for key, value in record.items():
        if _is_shape(value):
            return {other: cell for other, cell in record.items() if other != key}, value
    return record, None


def _flatten(record: dict[str, Any], prefix: str, row: dict[str, Any], depth: int) -> None:
    if depth > limits.JSON_DEPTH:
        raise LoadError(_TOO_DEEP)
    for key, value in record.items():
        if isinstance(value, dict):
            wrapper = (
                not prefix and key in ("tags", "properties", "attributes", "fields") and record.keys().isdisjoint(value)
            )
            _flatten(value, "" if wrapper else f"{prefix}{key}.", row, depth + 1)
        else:
            row[prefix + key] = value


def _to_shapely(shape: Any) -> Any:
    import shapely

    kind = _SHAPE_TYPES.get(fold(str(shape.get("type")))) if isinstance(shape, dict) else None
    if kind is None:
        raise ValueError("it is no GeoJSON shape")
    try:
        if kind == "GeometryCollection":
            return shapely.GeometryCollection([_to_shapely(part) for part in shape["geometries"]])
        if not shape["coordinates"]:
            return None
        if kind != "Point":
            with np.errstate(invalid="ignore"):
                return shapely.geometry.shape({"type": kind, "coordinates": shape["coordinates"]})
        x, y = map(_coordinate, shape["coordinates"][:2])
    except (TypeError, KeyError, IndexError, AttributeError, OverflowError, shapely.errors.ShapelyError):
        raise ValueError(f"its coordinates do not make a {kind}") from None
    return None if math.isnan(x) and math.isnan(y) else shapely.points(x, y)


def _coordinate(value: Any) -> float:
    if value is None or (isinstance(value, str) and is_missing(value)):
        return math.nan
    return parse_fraction(value.strip()) if isinstance(value, str) else float(value)


def read_overpass(document: dict[str, Any], format: str = "Overpass JSON", unwanted: Container[int] = ()) -> Sheet:
    notices: list[str] = []
    features = overpass_features(document, notices, unwanted)
    remark = f"Overpass remarked {quoted(str(document['remark']), 200)}" if document.get("remark") else None
    if remark and not features:
        raise LoadError(f"it holds no elements, and {remark}. Download it again.")
    sheet = _sheet(format, list(features.values()), "element", list(features))
    sheet.notices += notices
    return partial.mark_partial(sheet, remark)
