"""Opening a file of any format, known by its content rather than by its name."""

import bz2
import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from operator import attrgetter
from pathlib import Path, PurePosixPath
from typing import IO

from resilience_graph.loaders import limits, other_files, partial
from resilience_graph.loaders.decoding import decode
from resilience_graph.loaders.delimited import read_delimited, unwrapped
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.gis import read_gis
from resilience_graph.loaders.graphml import read_graphml
from resilience_graph.loaders.headers import HeaderTest, header_test, vocabulary
from resilience_graph.loaders.json_files import NeedsGdal, read_json
from resilience_graph.loaders.osm import read_osm_pbf, read_osm_xml
from resilience_graph.loaders.sheet import Sheet, choose_layer
from resilience_graph.loaders.workbooks import read_parquet, read_workbook

_COMPRESSIONS = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_GIS_SIGNATURES = (b"SQLite format 3", b"\x00\x00\x27\x0a", b"fgb\x03")
_DBASE_VERSIONS = (b"\x03", b"\x04", b"\x30", b"\x83")
_DATA_SUFFIXES = frozenset(
    vocabulary(
        ".csv .tsv .tab .psv .xlsx .xlsm .xls .ods .geojson .json .jsonl .ndjson .geojsonl .shp .gpkg .gdb .fgb "
        ".kml .kmz .gpx .parquet .graphml .osm .pbf .zip .gz"
    )
)
_UNPACKING_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError, OSError)
_JSON_START = re.compile(r'(?:\s|\x1e|//[^\n]*\n)*+(?:\{\s*["}/\']|\[\s*(?:[{\[/]|\]\s*$))')


@dataclass(frozen=True)
class _Request:
    layer: str | None
    encoding: str | None
    known: HeaderTest
    links: bool
    depth: int = 0


def read_sheet(
    path: Path, *, layer: str | None = None, encoding: str | None = None, named: Iterable[str] = (), links: bool = False
) -> Sheet:
    """Read one table. `named` columns help to find the header; `links` takes a graph's edges, not its nodes."""
    try:
        known = header_test(named)
        return unwrapped(_read(path, _Request(layer, encoding, known, links)), known)
    except MemoryError:
        raise LoadError("it does not fit in memory. Save only the rows and columns that you need.") from None
    except FileNotFoundError:
        raise LoadError("there is no such file. Check the path.") from None
    except OSError as error:
        raise LoadError(
            f"it cannot be opened ({error.strerror or error}). Check the path and its permissions."
        ) from None


def stem(path: Path) -> str:
    """Return the file's name without its extensions: `sites.csv.gz` gives sites."""
    inner = Path(path.stem)
    return inner.stem if inner.suffix.lower() in _DATA_SUFFIXES else path.stem


def _read(path: Path, request: _Request) -> Sheet:
    if path.is_dir():
        if path.suffix.lower() != ".gdb":
            raise LoadError("it is a folder. Name a file in it.")
        return read_gis(path, request.layer, request.encoding)
    limits.check_bytes(path.stat().st_size)
    with path.open("rb") as file:
        start = file.read(512)
        if start.startswith((b"PK\x03\x04", b"PK\x05\x06", *_COMPRESSIONS)):
            return _read_packed(path, start, request)
        if start.startswith(b"\xd0\xcf\x11\xe0"):
            return read_workbook(path, request.layer, request.known)
        if start.startswith(b"PAR1"):
            return read_parquet(path)
        if start.startswith(_GIS_SIGNATURES) or (path.suffix.lower() == ".dbf" and start.startswith(_DBASE_VERSIONS)):
            return read_gis(path, request.layer, request.encoding)
        if start[4:15] == b"\n\tOSMHeader":
            return read_osm_pbf(path, request.layer, request.links)
        other_files.refuse_by_signature(start)
        data = limits.read_checked(file, start)
    return partial.mark_partial(_read_text(path, data, request), partial.of_file(path, data))


def _read_text(path: Path, data: bytes, request: _Request) -> Sheet:
    notices: list[str] = []
    text = decode(data, request.encoding, notices)
    if text.startswith(("version https://git-lfs", "/annex/objects/")):
        raise LoadError("it only points to data kept in Git LFS or git-annex. Fetch the data itself.")
    if re.match(r"\s*<(?:[?!]|[\w:]+[\s>][^,;\t]*?[<=])", text[:2000]):
        return _read_markup(path, text, request)
    if _JSON_START.match(text):
        try:
            sheet = read_json(text, request.layer, request.links)
        except NeedsGdal as kind:
            return partial.mark_partial(read_gis(path, request.layer, None), kind.evidence)
    else:
        sheet = read_delimited(text, request.known, path.suffix)
    sheet.notices[:0] = notices
    return sheet


def _read_markup(path: Path, text: str, request: _Request) -> Sheet:
    if "<!ENTITY" in text:
        raise LoadError("it declares XML entities, which are not read. Export it again without them.")
    root = re.search(r"<(?:\w+:)?(\w+)[\s>]", re.sub(r"<!--.*?-->", "", text[:20_000], flags=re.DOTALL))
    kind = root[1].lower() if root else ""
    if kind == "graphml":
        return read_graphml(text, request.links)
    if kind in ("kml", "gpx"):
        return read_gis(path, request.layer, None)
    if kind != "osm":
        other_files.refuse_markup(kind, text)
    return read_osm_xml(text, request.layer, request.links)


def _read_packed(path: Path, start: bytes, request: _Request) -> Sheet:
    if request.depth >= limits.ARCHIVE_DEPTH:
        raise LoadError(f"it nests archives over the limit of {limits.ARCHIVE_DEPTH} deep. Unpack it first.")
    with tempfile.TemporaryDirectory(prefix="resilience-") as folder:
        try:
            if start.startswith(b"PK"):
                inner, layer = _unzip(path, Path(folder), request.layer)
            else:
                inner, layer = Path(folder, path.stem), request.layer
                opener = next(opener for mark, opener in _COMPRESSIONS.items() if start.startswith(mark))
                with opener(path) as packed:  # type: ignore[operator]
                    _copy(packed, inner)
        except _UNPACKING_ERRORS as error:
            raise LoadError(f"it cannot be unpacked ({error}). Download it again, or unpack it first.") from None
        if inner is None:
            return read_workbook(path, request.layer, request.known)
        return _read(inner, replace(request, layer=layer, depth=request.depth + 1))


def _unzip(path: Path, folder: Path, layer: str | None) -> tuple[Path | None, str | None]:
    """Unpack the wanted file with its companions. Return it (None for a workbook) and the layer to take from it."""
    with zipfile.ZipFile(path) as archive:
        members = {
            PurePosixPath(info.filename.replace("\\", "/")): info for info in archive.infolist() if not info.is_dir()
        }
        if len(members) > limits.ARCHIVE_MEMBERS:
            raise LoadError(f"it holds over the limit of {limits.ARCHIVE_MEMBERS:,} files. Unpack the one you need.")
        limits.check_packing(sum(info.file_size for info in members.values()), path.stat().st_size)
        other_files.refuse_by_members(archive.namelist())
        if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(map(str, members)):
            _check_workbook(archive)
            return None, layer
        chosen, layer = _choose_member(list(members), layer)
        # Only a member's last name is used, so no member can be written outside the folder.
        for member, info in members.items():
            if member.parent == chosen:
                target = folder / chosen.name / member.name
            elif (member.parent, member.stem.lower()) == (chosen.parent, chosen.stem.lower()):
                target = folder / (chosen.stem + member.suffix.lower())
            else:
                continue
            target.parent.mkdir(exist_ok=True)
            with archive.open(info) as packed:
                _copy(packed, target)
    return folder / (chosen.name if chosen.suffix.lower() == ".gdb" else chosen.stem + chosen.suffix.lower()), layer


def _check_workbook(archive: zipfile.ZipFile) -> None:
    """The library that reads workbooks unzips them itself, without limits."""
    if "mimetype" in archive.namelist():
        with archive.open("mimetype") as file:
            if b"spreadsheet" not in file.read(100):
                other_files.refuse("an OpenDocument text, drawing or presentation")
    for info in archive.infolist():
        if info.file_size > limits.LINE_BYTES:
            with archive.open(info) as packed:
                for _ in limits.unpacked_blocks(packed):
                    pass


def _choose_member(members: list[PurePosixPath], layer: str | None) -> tuple[PurePosixPath, str | None]:
    visible = [member for member in members if "__MACOSX" not in member.parts and not member.name.startswith(".")]
    files = list(
        dict.fromkeys(member.parent if member.parent.suffix.lower() == ".gdb" else member for member in visible)
    )
    plain = [file for file in files if not re.match(r"read_?me|licen[cs]e|metadata", file.name, re.IGNORECASE)]
    data = [file for file in plain if file.suffix.lower() in _DATA_SUFFIXES] or plain
    if len(data) == 1 and "/" not in (layer or "") and layer not in [file.name for file in files]:
        return data[0], layer
    for spelled in (str, attrgetter("name"), attrgetter("stem")) if layer else ():
        for file in data + files:
            name = spelled(file).lower() + "/"
            if f"{layer}/".lower().startswith(name):
                return file, str(layer)[len(name) :] or None
    return PurePosixPath(choose_layer([str(file) for file in data], layer, "file")), None


def _copy(packed: IO[bytes], target: Path) -> None:
    with target.open("wb") as file:
        file.writelines(limits.unpacked_blocks(packed))
