"""Shapefiles, GeoPackages, KML and the other formats that GDAL reads."""

import codecs
import re
import shutil
import struct
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from resilience_graph.loaders import limits
from resilience_graph.loaders.decoding import guess_encoding, is_latin
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.sheet import Sheet, choose_layer, columns_of, distinct_headers, text_column
from resilience_graph.loaders.terms import option
from resilience_graph.loaders.text import fold, quoted, words

_FORMATS = {"ESRI Shapefile": "shapefile", "GPKG": "GeoPackage", "LIBKML": "KML", "OpenFileGDB": "file geodatabase"}
_KML_DISPLAY_FIELDS = ("altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon", "snippet")
_URL_CHARACTERS = re.compile("[!;?#]")
_STYLE_TABLES = ("layer_styles", "qgis_projects")


def read_gis(path: Path, layer: str | None, encoding: str | None) -> Sheet:
    import pyogrio

    _refuse_if_cut_short(path)
    gdal_errors = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, ValueError, LookupError)
    try:
        with warnings.catch_warnings(), plainly_named(path.resolve()) as plain:
            warnings.simplefilter("ignore")  # about measures and heights, which are not used
            return _read_layers(plain, layer, encoding)
    except gdal_errors as error:
        raise LoadError(
            f"it cannot be read ({gdal_cause(error, path)}). Export it again; a shapefile needs its .shx and .dbf."
        ) from None


def gdal_cause(error: Exception, path: Path) -> str:
    return str(error).replace(str(path.resolve()), path.name).split(";")[0].rstrip(". ")


@contextmanager
def plainly_named(path: Path) -> Iterator[Path]:
    """pyogrio reads some characters of a path as parts of a URL, so a file with them is read from a copy."""
    if not _URL_CHARACTERS.search(str(path)):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="resilience-") as folder:
        for file in path.parent.iterdir():
            if file.stem == path.stem and (file.is_file() or file == path):
                copy = shutil.copytree if file.is_dir() else shutil.copyfile
                copy(file, Path(folder, _URL_CHARACTERS.sub("_", file.name)))
        yield Path(folder, _URL_CHARACTERS.sub("_", path.name))


def _read_layers(path: Path, layer: str | None, encoding: str | None) -> Sheet:
    import pyogrio

    names = [name for name, _ in pyogrio.list_layers(path) if name not in _STYLE_TABLES]
    layers = {name: pyogrio.read_info(path, layer=name, force_feature_count=True) for name in names}
    filled = [name for name in names if layers[name]["features"]]
    if layer is None and len(filled) > 1:
        if layers[filled[0]]["driver"] in ("LIBKML", "KML"):
            return _join_folders({name: _read_layer(path, layers[name], None) for name in filled})
        namesakes = [name for name in filled if fold(name) in (fold(path.stem), *words(path.stem))]
        if len(namesakes) == 1:
            sheet = _read_layer(path, layers[namesakes[0]], encoding)
            others = ", ".join(quoted(name) for name in filled if name != namesakes[0])
            sheet.notices.append(
                f"Read the layer {quoted(namesakes[0])}, named like the file. {option('layer')} can be {others}."
            )
            return sheet
    return _read_layer(path, layers[choose_layer(filled, layer, "layer")], encoding)


def _read_layer(path: Path, info: dict[str, Any], encoding: str | None) -> Sheet:
    import pyogrio
    import shapely

    limits.check_shape(info["features"], len(info["fields"]))
    format = _FORMATS.get(info["driver"], info["driver"])
    notices: list[str] = []
    if format == "shapefile":
        if not _companion(path, ".dbf"):
            notices.append("The shapefile's .dbf is missing, so it has no ids, names or other columns.")
        encoding = encoding or _true_encoding(path, notices)
    meta, _, shapes, fields = pyogrio.raw.read(
        path, layer=info["layer_name"], encoding=encoding, force_2d=True, datetime_as_string=True
    )
    columns = dict(zip(distinct_headers(meta["fields"]), map(text_column, fields), strict=True))
    if format == "KML":
        columns = {name: cells for name, cells in columns.items() if name not in _KML_DISPLAY_FIELDS and any(cells)}
    count = len(shapes) if shapes is not None else len(fields[0]) if len(fields) else 0
    sheet = Sheet(format, columns, np.arange(1, count + 1), "feature", notices=notices)
    if shapes is not None:
        sheet.geometry = shapely.from_wkb(shapes, on_invalid="fix")
        sheet.set_aside(shapely.is_missing(sheet.geometry) & shapes.astype(bool), "its geometry cannot be read")
        sheet.crs = None if "Undefined" in str(meta["crs"]) else meta["crs"]
    return sheet


def _companion(path: Path, suffix: str) -> Path | None:
    return next((file for file in map(path.with_suffix, (suffix, suffix.upper())) if file.exists()), None)


def _refuse_if_cut_short(path: Path) -> None:
    """A shapefile's parts state their sizes, and GDAL reads what is missing from them as empty."""
    for suffix in (".shp", ".dbf") if path.suffix.lower() in (".shp", ".dbf") else ():
        if (part := _companion(path, suffix)) is None:
            continue
        with part.open("rb") as file:
            head = file.read(32).ljust(32, b"\0")
        rows, start, width = struct.unpack_from("<IHH", head, 4)
        stated = start + rows * width if suffix == ".dbf" else 2 * int.from_bytes(head[24:28], "big")
        if (size := part.stat().st_size) < stated:
            raise LoadError(f"its {suffix} is cut short, at {size:,} of {stated:,} bytes. Download it again.")


def _true_encoding(path: Path, notices: list[str]) -> str | None:
    """Find a shapefile's encoding where it names none, or one that its text belies. None leaves it to GDAL."""
    if (table := _companion(path, ".dbf")) is None:
        return None
    data = table.read_bytes()
    records = data[int.from_bytes(data[8:10], "little") :]
    page = _companion(path, ".cpg")
    stated = page.read_bytes()[:40].decode("ascii", "ignore").strip() if page else ""
    if records.isascii():
        return None if page else "UTF-8"
    codec = _codec(stated)
    as_utf8 = records.decode("utf-8", "replace")
    strays = len(re.findall("\ufffd(?! )", as_utf8))  # a field may end in the middle of a character
    if len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) - as_utf8.count("\ufffd") > 10 * strays:
        if stated and codec != "utf-8":
            notices.append(
                f"The shapefile's .cpg says {quoted(stated)}, but its text is UTF-8 and was read as such. If that is "
                f"wrong, give {option('encoding')}."
            )
        return "UTF-8"
    if not stated and data[29:30] not in (b"\0", b"\x57"):  # the header names a code page, which GDAL follows
        return None
    if codec not in (None, "utf-8") and not _belies(records, str(codec)):
        return codec
    encoding = guess_encoding(records)
    if encoding != codec:
        cause = (
            f"'s .cpg says {quoted(stated)}, which does not fit its text, so it" if stated else " names no encoding and"
        )
        notices.append(f"The shapefile{cause} was read as {encoding}. If that is wrong, give {option('encoding')}.")
    return encoding


def _codec(stated: str) -> str | None:
    """A .cpg may hold `UTF-8`, `1252`, `ANSI 1251` or `88591`."""
    number = re.sub(r"^(?:ANSI|OEM) *", "", stated, flags=re.IGNORECASE)
    name = re.sub(r"^8859-?", "iso8859-", number).replace("65001", "utf-8")
    try:
        return codecs.lookup(f"cp{name}" if name.isdigit() else name).name
    except (LookupError, ValueError):
        return None


def _belies(records: bytes, codec: str) -> bool:
    """Programs write a Western code page by default, whatever the text."""
    if codec in ("cp1252", "iso8859-1", "ascii"):
        return codec == "ascii" or not is_latin(records[:1_000_000])
    text = records.decode(codec, "replace")
    return 10 * text.count("\ufffd") > len(text) - len(text.encode("ascii", "ignore"))


def _join_folders(folders: dict[str, Sheet]) -> Sheet:
    """KML folders are parts of one map, so they are read together, with each row's folder as a column."""
    records = [
        {"folder": name} | {header: cells[row] for header, cells in sheet.columns.items()}
        for name, sheet in folders.items()
        for row in range(len(sheet))
    ]
    shapes = np.concatenate([sheet.geometry for sheet in folders.values() if sheet.geometry is not None])
    joined = Sheet("KML", columns_of(records), np.arange(1, len(records) + 1), "feature", shapes)
    joined.set_aside(~np.concatenate([sheet.usable() for sheet in folders.values()]), "its geometry cannot be read")
    joined.notices.append(f"Read all {len(folders)} folders. {option('layer')} chooses one.")
    return joined
