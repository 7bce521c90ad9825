"""Knowing a raster's file, unpacking it, and opening it so that GDAL reads nothing but local files."""

import gzip
import importlib.util
import re
import shutil
import sqlite3
import tempfile
import warnings
import zipfile
import zlib
from codecs import BOM_UTF8
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree import ElementTree

from resilience_graph.errors import ResilienceError, about, require_extra
from resilience_graph.loaders import limits
from resilience_graph.words import listed, option

# The formats that hold their own cells. GDAL's others are web services, or lists of files that may be anywhere.
_DRIVERS = """GTiff HFA AIG AAIGrid GRASSASCIIGrid ISG netCDF HDF5 HDF5Image HDF4 HDF4Image GRIB Zarr GPKG EHdr ENVI
    GenBin GSAG GSBG GS7BG SAGA RST RRASTER PCRaster ILWIS PCIDSK JP2OpenJPEG PNG JPEG GIF BMP WEBP PNM NITF BAG
    S102 S104 S111 BT DTED USGSDEM SRTMHGT GXF ZMap NWT_GRD LAN LCP KRO SNODAS SIGDEM HF2 RMF GTX BYN ROI_PAC ISCE
    Terragen Leveller PAux MFF VICAR""".split()  # noqa: SIM905
_OFFLINE = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "offline://offline",  # no such scheme, so a request fails before it connects
    "GDAL_HTTPS_PROXY": "offline://offline",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
}
_PEEK = 2048  # bytes
_SIGNATURE = re.compile(
    rb"II[*+]\0|MM\0[*+]|EHFA_HEADER_TAG|CDF[\1\2\5]|\x89HDF|GRIB.{3}[\1\2]|DS(?:AA\s|[BR]B)|\0\0\0\x0cjP  "
    rb"|(?:\xef\xbb\xbf)?\s*(?i:n(?:cols|rows)[ \t]+\d+\s|north:[ \t]*-?\d)",
    re.DOTALL,
)
_GZIP = b"\x1f\x8b"
_VRT = b"<VRTDataset"
_SHAKEMAP = b"<shakemap_grid"
_RAW_SUFFIXES = (".bil", ".bip", ".bsq", ".flt", ".sdat", ".rst", ".gri", ".hgt", ".dem", ".xyz")  # with no signature
_TIFF_SUFFIXES = (".tif", ".tiff", ".geotiff", ".gtiff")
_TABLE_SUFFIXES = (
    ".csv", ".tsv", ".xlsx", ".xls", ".ods", ".geojson", ".json", ".jsonl", ".shp", ".gpkg", ".gdbtable", ".fgb",
    ".kml", ".kmz", ".parquet",
)  # fmt: skip
_COMPANIONS = (".ovr", ".msk", ".aux", ".rrd")  # rasters that only belong to another
_NO_DATA_FILE = re.compile(r"\.|read_?me|licen[cs]e|metadata|legend|info\b|uncertainty\.xml", re.IGNORECASE)
_UNPACKING_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError)
_MOST_NESTED = 5  # VRTs within VRTs


def is_raster(path: str | Path, layer: str | None = None) -> bool:
    """Whether it is a grid of cells, packed or not. A zip that holds a table too is one if `layer` names the grid."""
    path = Path(path)
    if path.is_dir():
        return (path / "hdr.adf").exists() or path.suffix.lower() == ".zarr"
    if not path.is_file():
        return False
    try:
        start = start_of(path)
        if start.startswith(b"PK"):
            return bool(_zipped_rasters(path, layer))
        if start.startswith(_GZIP):
            with gzip.open(path) as packed:
                return _is_grid(packed.read(_PEEK))
    except _UNPACKING_ERRORS:  # the reader of tables says what is wrong
        return False
    if start.startswith(b"SQLite format 3"):
        return _holds_tiles(path, layer)
    if _is_grid(start) or path.suffix.lower() in (*_TIFF_SUFFIXES, *_RAW_SUFFIXES, ".adf"):
        return True
    return path.suffix.lower() not in (*_TABLE_SUFFIXES, ".txt") and _gdal_opens(path)


def start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_PEEK)


def is_shakemap(path: Path) -> bool:
    return path.is_file() and _SHAKEMAP in start_of(path)


def _is_grid(start: bytes) -> bool:
    return bool(_SIGNATURE.match(start)) or _VRT in start or _SHAKEMAP in start


def _holds_tiles(path: Path, layer: str | None) -> bool:
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as package:
            kinds = dict(package.execute("SELECT table_name, data_type FROM gpkg_contents"))
    except sqlite3.Error:
        return False
    tiled = [name for name, kind in kinds.items() if kind in ("tiles", "2d-gridded-coverage")]
    return layer in tiled or (bool(tiled) and "features" not in kinds.values())


def _gdal_opens(path: Path) -> bool:
    if importlib.util.find_spec("rasterio") is None:
        return False
    try:
        with offline(path), dataset(str(path.resolve())):
            return True
    except ResilienceError:
        return False


def _zipped_rasters(path: Path, layer: str | None) -> list[str]:
    """The members that are rasters: the one that `layer` names, or else all, unless a table lies beside them."""
    with zipfile.ZipFile(path) as archive:
        members = {name: PurePosixPath(name) for name in archive.namelist()[: limits.ARCHIVE_MEMBERS]}
        members = {
            name: member
            for name, member in members.items()
            if not (name.endswith("/") or "__MACOSX" in name or _NO_DATA_FILE.match(member.name))
        }
        rasters = []
        for name, member in members.items():
            with archive.open(name) as packed:
                is_one = member.suffix.lower() in _RAW_SUFFIXES or _is_grid(packed.read(_PEEK))
            if member.name.lower() == "hdr.adf" or (is_one and member.suffix.lower() not in _COMPANIONS):
                rasters.append(name)
    if len(mosaics := [name for name in rasters if name.lower().endswith(".vrt")]) == 1 and not layer:
        rasters = mosaics
    if layer and (named := [name for name in rasters if layer.lower() in _spellings(members[name])]):
        return named
    return [] if any(member.suffix.lower() in _TABLE_SUFFIXES for member in members.values()) else rasters


def _spellings(member: PurePosixPath) -> list[str]:
    return [text.lower() for text in (str(member), member.name, member.stem, member.parent.name)]


@contextmanager
def unpacked(path: Path, layer: str | None) -> Iterator[tuple[Path, str | None]]:
    """The raster itself, and what is left of `layer` once it has chosen a file in a zip."""
    start = start_of(path) if path.is_file() else b""
    if not (start.startswith((b"PK", _GZIP)) or (start.startswith(BOM_UTF8) and _SIGNATURE.match(start))):
        yield path.resolve(), layer
        return
    with tempfile.TemporaryDirectory(prefix="resilience-") as folder:
        try:
            with about(path):
                inner = (_unzip if start.startswith(b"PK") else _plain_copy)(path, Path(folder), layer)
        except _UNPACKING_ERRORS as error:
            raise ResilienceError(f"Cannot unpack {path} ({error}). Download it again.") from None
        yield inner


def _unzip(path: Path, folder: Path, layer: str | None) -> tuple[Path, str | None]:
    rasters = _zipped_rasters(path, layer)
    if len(rasters) != 1:
        raise ResilienceError(f"{path} holds the rasters {listed(rasters, 20)}. Choose one with {option('layer')}.")
    chosen = PurePosixPath(rasters[0])
    has_parts = chosen.suffix.lower() in (".vrt", ".adf")
    with zipfile.ZipFile(path) as archive:
        own = (rasters[0].lower(), rasters[0].removesuffix(chosen.suffix).lower() + ".")
        wanted = [info for info in archive.infolist() if has_parts or info.filename.lower().startswith(own)]
        limits.check_bytes(sum(info.file_size for info in wanted), "its unzipped size")
        files = {info.filename: archive.extract(info, folder) for info in wanted}
    return Path(files[rasters[0]]), None if (layer or "").lower() in _spellings(chosen) else layer


def _plain_copy(path: Path, folder: Path, layer: str | None) -> tuple[Path, str | None]:
    """Without compression, and without the mark that Windows puts before text, which GDAL does not expect."""
    is_packed = start_of(path).startswith(_GZIP)
    inner = folder / (path.stem if is_packed else path.name)
    with gzip.open(path) if is_packed else path.open("rb") as source, inner.open("wb") as file:
        while block := source.read(1 << 22):
            limits.check_bytes(file.tell() + len(block), "its unzipped size")
            file.write(block if file.tell() else block.removeprefix(BOM_UTF8))
    if (system := path.with_name(inner.stem + ".prj")).is_file():
        shutil.copy(system, folder)
    return inner, layer


@contextmanager
def offline(path: Path) -> Iterator[None]:
    """GDAL with its network shut off, and its errors turned into ours."""
    rasterio = require_extra("rasterio", "raster")
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.Env(**_OFFLINE):
            yield
    except rasterio.errors.RasterioError as error:
        cause = str(error.__cause__ or error).rstrip(". ")
        raise ResilienceError(
            f"Cannot read {path} as a raster ({cause}). Export it again from your GIS, as a GeoTIFF."
        ) from None


def dataset(name: str, drivers: list[str] = _DRIVERS) -> Any:
    from rasterio.io import DatasetReader

    return DatasetReader(name, driver=drivers)


def local_dataset(file: Path, depth: int = 0) -> Any:
    """Open it, once every file that it draws on is known to be a raster on this machine. Use it inside `offline`."""
    for companion in file.parent.iterdir():
        if companion.name.lower() in (f"{file.name.lower()}.ovr", f"{file.name.lower()}.msk"):
            dataset(str(companion)).close()  # GDAL would open it as any format
    if file.suffix.lower() == ".xyz":  # that driver would take any table of numbers
        return dataset(str(file), ["XYZ"])
    if not (file.is_file() and _VRT in start_of(file)):
        return dataset(str(file))
    for source in set(_sources(file)):
        if depth >= _MOST_NESTED:
            raise ResilienceError(f"{file.name} is one of over {_MOST_NESTED} VRTs in a row. Export it as a GeoTIFF.")
        with local_dataset(source, depth + 1) as part:
            if elsewhere := part.tags(ns="OVERVIEWS").get("OVERVIEW_FILE"):  # which a coarser VRT would read
                raise _not_local(source, elsewhere)
    return dataset(str(file), ["VRT"])


def _sources(vrt: Path) -> Iterator[Path]:
    try:
        root = ElementTree.parse(vrt).getroot()
    except ElementTree.ParseError as error:
        raise ResilienceError(f"Cannot read {vrt.name} as a VRT ({error}). Export it as a GeoTIFF.") from None
    for element in root.iter():
        # GDAL reads names in any case, and takes an attribute for an element.
        said = {name.lower(): text for name, text in element.attrib.items()}
        tag, text = element.tag.rpartition("}")[2].lower(), (element.text or "").strip()
        for role, name in [*said.items(), (said.get("key", said.get("name", tag)).lower(), text), (tag, text)]:
            if name and role.endswith(("filename", "dataset", "dempath", "_dem")):
                file = vrt.parent / name if said.get("relativetovrt", "0") != "0" else Path(name)
                if re.match(r"[/\\]{2}|[/\\]vsi|\w\w+:|.*<", name, re.DOTALL) or not file.exists():
                    raise _not_local(vrt, name)
                yield file.resolve()


def _not_local(file: Path, source: str) -> ResilienceError:
    return ResilienceError(
        f"{file.name} draws on {source}, which is not found as a file on this machine, and nothing is fetched. "
        "Give the raster itself."
    )
