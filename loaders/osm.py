"""OpenStreetMap's XML and PBF. An extract holds every road and house, so elements are chosen by their tags."""

import io
import json
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from resilience_graph.loaders import limits
from resilience_graph.loaders.class_words import OSM_KEYS
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.gis import gdal_cause, plainly_named
from resilience_graph.loaders.json_files import read_overpass
from resilience_graph.loaders.sheet import Sheet, columns_of
from resilience_graph.loaders.terms import counted, option
from resilience_graph.loaders.text import listing, quoted

Tags = Mapping[str, tuple[str, ...]]  # key: its wanted values, or none for any

_SITES: Tags = dict.fromkeys(OSM_KEYS, ())
_LINKS: Tags = {"power": ("line", "minor_line", "cable"), "man_made": ("pipeline",)}
_TYPES = ("node", "way", "relation")
# GDAL's layers, and what their ids number.
_LAYERS = {"points": "node", "lines": "way"} | dict.fromkeys(
    ("multipolygons", "multilinestrings", "other_relations"), "relation"
)
_GDAL_SETTINGS = "closed_ways_are_polygons=building\ntags_format=json\n" + "".join(
    f"[{layer}]\nosm_id=yes\nall_tags=yes\n" for layer in _LAYERS
)


def read_osm_xml(text: str, layer: str | None, links: bool) -> Sheet:
    """GDAL is not used here, since it drops the centres and the unsorted ways that Overpass writes."""
    document = _document(text)
    wanted = _wanted(layer, links)
    chosen = [_is_wanted(element["tags"], wanted) for element in document["elements"]]
    if layer and not any(chosen):
        raise LoadError(_none_has(wanted))
    others = [
        number
        for number, (element, is_wanted) in enumerate(zip(document["elements"], chosen, strict=True), 1)
        if element["tags"] and not is_wanted
    ]
    if not any(chosen):  # the answer to a query for something else
        others = []
    sheet = read_overpass(document, "OpenStreetMap XML", frozenset(others))
    if others:
        sheet.notices.append(f"Skipped {counted(len(others), 'element')}. {_only(wanted)}")
    return sheet


def _document(text: str) -> dict[str, Any]:
    """The file as Overpass would have written it in JSON."""
    document: dict[str, Any] = {"elements": []}
    try:
        for _, item in ElementTree.iterparse(io.StringIO(text.lstrip())):
            if item.tag == "remark":
                document["remark"] = (item.text or "").strip()
            elif item.tag in _TYPES:
                if item.get("action") != "delete" and item.get("visible") != "false":
                    document["elements"].append(_element(item))
                item.clear()
    except (ElementTree.ParseError, ValueError) as error:
        cause = "it is not valid XML" if text.rstrip().endswith("</osm>") else "it is cut short"
        raise LoadError(f"{cause} ({error}). Download it again.") from None
    return document


def _element(item: ElementTree.Element) -> dict[str, Any]:
    element: dict[str, Any] = {**item.attrib, "type": item.tag, "tags": {}}
    for part in item:
        if part.tag == "tag":
            element["tags"][part.get("k", "")] = part.get("v", "")
        elif part.tag == "nd":
            element.setdefault("nodes", []).append(part.get("ref"))
        elif part.tag == "member":
            element.setdefault("members", []).append({**part.attrib, "geometry": _corners(part)})
        elif part.tag in ("center", "bounds"):
            element[part.tag] = dict(part.attrib)
    if corners := _corners(item):
        element["geometry"] = corners
    return element


def _corners(item: ElementTree.Element) -> list[dict[str, str]]:
    return [dict(corner.attrib) for corner in item.findall("nd") if "lat" in corner.attrib]


def read_osm_pbf(path: Path, layer: str | None, links: bool) -> Sheet:
    import pyogrio

    wanted = _wanted(layer, links)
    try:
        with warnings.catch_warnings(), plainly_named(path.resolve()) as plain:
            warnings.simplefilter("ignore")  # about rings that do not close
            found = [element for element in _pbf_elements(plain, wanted) if _is_wanted(element[0], wanted)]
    except (RuntimeError, ValueError, pyogrio.errors.DataSourceError) as error:
        raise LoadError(f"it is damaged or cut short ({gdal_cause(error, path)}). Download it again.") from None
    if not found:
        raise LoadError(_none_has(wanted))
    records, shapes = zip(*found, strict=True)
    sheet = Sheet("OpenStreetMap PBF", columns_of(records), np.arange(1, len(found) + 1), "element", np.array(shapes))
    sheet.notices.append(f"{_only(wanted)} A way or a relation whose parts are not in the file is left out.")
    return sheet


def _pbf_elements(path: Path, wanted: Tags) -> Iterator[tuple[dict[str, str], Any]]:
    import pyogrio
    import shapely

    where = " OR ".join(f"all_tags LIKE '%\"{key}\":%'" for key in wanted)
    with tempfile.TemporaryDirectory(prefix="resilience-") as folder:
        settings = Path(folder, "osmconf.ini")
        settings.write_text(_GDAL_SETTINGS, encoding="ascii")
        for layer, kind in _LAYERS.items():
            meta, _, shapes, fields = pyogrio.raw.read(
                path, layer=layer, where=where, CONFIG_FILE=str(settings), USE_CUSTOM_INDEXING="NO"
            )
            limits.check_shape(len(shapes), 1)
            for shape, *cells in zip(shapely.from_wkb(shapes, on_invalid="fix"), *fields, strict=True):
                row = dict(zip(meta["fields"], cells, strict=True))
                name = f"way/{row['osm_way_id']}" if row.get("osm_way_id") else f"{kind}/{row['osm_id']}"
                tags = row["all_tags"] if isinstance(row["all_tags"], dict) else json.loads(row["all_tags"])
                is_outline = layer == "lines" and shape.is_closed and len(shape.coords) > 3
                yield tags | {"id": name}, shapely.Polygon(shape.coords) if is_outline else shape


def _wanted(layer: str | None, links: bool) -> Tags:
    if layer is None:
        return _LINKS if links else _SITES
    if not (tag := re.fullmatch(r"([\w:-]+)(?:=(.+))?", layer)):
        raise LoadError(f"{quoted(layer)} is no tag. Give a key, or a tag as in {option('layer', 'power=line')}.")
    return {tag[1]: tuple(tag[2].split(",")) if tag[2] else ()}


def _is_wanted(tags: Mapping[str, str], wanted: Tags) -> bool:
    return any(key in tags and (not values or tags[key] in values) for key, values in wanted.items())


def _spelled(wanted: Tags) -> str:
    return listing((f"{key}={','.join(values)}" if values else key for key, values in wanted.items()), 20)


def _only(wanted: Tags) -> str:
    return (
        f"Only elements with one of these tags are read: {_spelled(wanted)}. "
        f"Choose others as in {option('layer', 'amenity=school')}."
    )


def _none_has(wanted: Tags) -> str:
    return f"no element has the tag {_spelled(wanted)}. Choose another, as in {option('layer', 'amenity=school')}."
