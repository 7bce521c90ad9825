"""A ShakeMap's grid.xml, in which the US Geological Survey and others publish an earthquake's shaking."""

import io
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from resilience_graph.errors import ResilienceError, about
from resilience_graph.loaders import limits
from resilience_graph.model import Floats
from resilience_graph.words import listed, option, suggest

_USUAL_UNITS = {"PGA": "%g", "PGV": "cm/s", "PSA": "%g"}  # by the start of a field's name


@dataclass(frozen=True, eq=False)
class Field:
    name: str
    unit: str | None
    latitude: Floats
    longitude: Floats
    values: Floats


def read_shakemap(path: Path, file: Path, named: str | None) -> Field:
    """The named field, or else PGA. `file` is `path` unpacked."""
    with about(path):
        limits.check_bytes(file.stat().st_size)
    data = file.read_bytes()
    if b"<!ENTITY" in data:
        raise ResilienceError(f"{path} declares XML entities, which are not read. Download its grid.xml again.")
    try:
        root = ElementTree.fromstring(data)
        fields = {each.attrib["name"].upper(): each.attrib for each in root.findall("{*}grid_field")}
        columns = {name: int(field["index"]) - 1 for name, field in fields.items()}
        name = _chosen(path, [name for name in fields if name not in ("LON", "LAT")], named)
        text = (root.findtext("{*}grid_data") or "").strip() or "nothing"
        wanted = [columns["LAT"], columns["LON"], columns[name]]
        latitude, longitude, values = np.loadtxt(io.StringIO(text), usecols=wanted, ndmin=2).T
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise ResilienceError(f"Cannot read {path} as a ShakeMap ({error}). Download its grid.xml again.") from None
    if not (np.isfinite(longitude) & (np.abs(latitude) <= 90)).all():
        raise ResilienceError(f"{path} has points that are not on the Earth. Download its grid.xml again.")
    return Field(name, fields[name].get("units") or _USUAL_UNITS.get(name[:3]), latitude, longitude, values)


def _chosen(path: Path, names: list[str], named: str | None) -> str:
    if (named or "PGA").upper() in names:
        return (named or "PGA").upper()
    if named:
        raise ResilienceError(f"{path} has no field {named!r}. {suggest(named.upper(), names)}")
    raise ResilienceError(f"{path} has no PGA. Choose one of {listed(names, 20)} with {option('intensity')}.")
