"""Neo4j's property values as strict JSON. No property is a map, so an object always stands for another type."""

import base64
import math
from collections.abc import Mapping
from datetime import timezone
from typing import Any

import pytz
from neo4j.spatial import CartesianPoint, Point, WGS84Point
from neo4j.time import Date, DateTime, Duration, Time

from resilience_graph.errors import ResilienceError

_AS_THEY_ARE = (str, int, bool)
_POINTS = {4326: WGS84Point, 4979: WGS84Point, 7203: CartesianPoint, 9157: CartesianPoint}  # by SRID


def encoded(properties: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _encoded(value) for name, value in properties.items()}


def decoded(properties: Mapping[str, Any]) -> dict[str, Any]:
    """Raises ValueError, KeyError or TypeError for what `encoded` cannot have given."""
    return {name: _decoded(value) for name, value in properties.items()}


def _encoded(value: Any) -> Any:
    if type(value) in _AS_THEY_ARE:
        return value
    match value:
        case float():
            return value if math.isfinite(value) else {"float": str(value)}
        case Point():
            return {"point": list(value), "srid": value.srid}
        case Duration():
            return {"duration": [value.months, value.days, value.seconds, value.nanoseconds]}
        case list():
            return [_encoded(item) for item in value]
        case bytes() | bytearray():
            return {"bytes": base64.b64encode(value).decode()}
        case DateTime():
            zone = getattr(value.tzinfo, "zone", None)
            return {"datetime": value.iso_format()} | ({"zone": zone} if zone and value.tzinfo is not pytz.UTC else {})
        case Date():
            return {"date": value.iso_format()}
        case Time():
            return {"time": value.iso_format()}
    raise ResilienceError(
        f"An archive cannot hold a property of the type {type(value).__name__}. Store it as a list or as text instead."
    )


def _decoded(value: Any) -> Any:
    if isinstance(value, list):
        return [_decoded(item) for item in value]
    if not isinstance(value, dict):
        return value
    match value:
        case {"point": coordinates, "srid": srid}:
            return _POINTS[srid](coordinates)
        case {"float": text}:
            return float(text)
        case {"duration": [months, days, seconds, nanoseconds]}:
            return Duration(months=months, days=days, seconds=seconds, nanoseconds=nanoseconds)
        case {"bytes": text}:
            return base64.b64decode(text, validate=True)
        case {"datetime": text, "zone": zone}:
            return DateTime.from_iso_format(text).as_timezone(pytz.timezone(zone))
        case {"datetime": text}:
            moment = DateTime.from_iso_format(text)
            offset = moment.utc_offset()
            # The driver would send pytz's UTC as a named zone, which Cypher holds to differ from the offset Z.
            return moment if offset is None else moment.replace(tzinfo=timezone(offset))
        case {"date": text}:
            return Date.from_iso_format(text)
        case {"time": text}:
            return Time.from_iso_format(text)
    raise ValueError(f"unknown kind of value {value}")
