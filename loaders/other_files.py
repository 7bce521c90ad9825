"""Knowing what holds no table, so that it is refused by name and not read as lines of text."""

import re
from collections.abc import Collection
from typing import Any, NoReturn

from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.terms import command
from resilience_graph.loaders.text import quoted

_RASTER, _GRID_MODEL, _ARCHIVE = "a raster", "a model of a power grid", "an archive"
_SIGNATURES = {
    rb"%PDF": "a PDF document",
    rb"II[*+]\0|MM\0[*+]": f"{_RASTER} (TIFF)",
    rb"CDF[\x01\x02\x05]|\x89HDF|\x0e\x03\x13\x01": f"{_RASTER} or other arrays (NetCDF or HDF)",
    rb"GRIB...[\x01\x02]": f"{_RASTER} (GRIB)",
    rb"EHFA_HEADER": f"{_RASTER} (Erdas Imagine)",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP|\0\0\0\x0cjP": "an image",
    rb"7z\xbc\xaf": f"{_ARCHIVE} (7z)",
    rb"Rar!\x1a": f"{_ARCHIVE} (RAR)",
    rb"\x28\xb5\x2f\xfd": f"{_ARCHIVE} (Zstandard)",
    rb".{257}ustar[\0 ]": f"{_ARCHIVE} (tar)",
    rb"\x7fELF|MZ\x90\0": "a program",
    rb"MATLAB \d\.\d MAT": "a MATLAB data file",
    rb"\0\x01\0\0Standard (?:Jet|ACE)": "an Access database",
    rb"AC10\d\d\0": "a CAD drawing",
    rb"\{\\rtf": "a text document",
}
# One line near the start is enough to know these by.
_OPENINGS = {
    r"\A\s*(?:ncols\s+\d+\s+nrows|nrows\s+\d+\s+ncols|north:\s*[-\d.]+\s+south:|DSAA\n)": f"{_RASTER} (ASCII grid)",
    r"\A(?:@!.*\n)? *[01] *[, ] *100\.0*\b.*\n.*\n.*\n(?:.*\n){0,40} *\d+ *, *['\"]|END OF (?:BUS|SYSTEM-WIDE) DATA"
    r"|\A.*/ *PSS.{0,4}E\b": f"{_GRID_MODEL} (PSS/E raw)",
    r"^BUS DATA FOLLOWS": f"{_GRID_MODEL} (IEEE common format)",
    r"^new +(?:object=)?(?:circuit|line|linecode|load|transformer)\.\S": f"{_GRID_MODEL} (OpenDSS)",
    r"^object +(?:node|meter|overhead_line|transformer)\S* *\{": f"{_GRID_MODEL} (GridLAB-D)",
    r"^\[(?:SUBCATCHMENTS|CONDUITS|RAINGAGES)\]": "a drainage model (SWMM)",
    r"\A\s*0\nSECTION\n": "a CAD drawing",
    r"\A(?:--.*\n|/\*.*\n|SET .*\n|\n)*(?:CREATE|DROP) TABLE |^INSERT INTO .*\bVALUES\b": "an SQL script",
    r"\A#! ?/|\A<\?php": "source code",
}
_CODE = (
    r"\s*(?:(?:import|from|def|class|return|function|func|fn|var|let|const|package|using|public|private|void|int|#include"
    r"|library|if|elif|else|for|while|end|print|echo|export)\b(?:.*[(){}:;=]|(?: [\w.*,]+){0,4}$)"
    r"|[\w.$\[\]]+ (?:=|<-|:=|\+=) \S|[\w.]+\(.*\);?$|[})\]]+[;,]?$|.*(?:\{|\);)$)"
)
_MOMENT = r"\[?(?:\d{4}[-/]\d\d[-/]\d\d[T ]|[A-Z][a-z]{2} +\d+ )?\d\d:\d\d:\d\d[\d.,:+Z-]*\]? "
# These are known by the share of their lines that look so.
_LINES = {
    "a log": (rf"{_MOMENT}|\[?(?:DEBUG|INFO|WARN|WARNING|ERROR)\b|\S+ \S+ \S+ \[\d\d/\w{{3}}/\d{{4}}:", 0.5),
    "a file of settings": (r"\[\[?[\w .\"-]+\]\]?$|[\w.-]+ ?= ?[^(]*$|\s*(?:- )?[\w.-]+:(?: |$)|---$", 0.8),
    "source code": (_CODE, 0.4),
    "prose": (r"(?:[-*>] )?(?:[^\s\d;|]+ ){7}|(?:[^\s;|]+ ){2,}\S*[^\W\d][.!?]$|[^,;\t|]{12}.*[。！？]", 0.5),
}
_SUFFIXES = {
    "source code": ".py .pyi .js .ts .c .h .cpp .java .cs .go .rs .r .jl .pl .pm .rb .sh .bat .ps1 .css .sql .cypher",
    "a text document": ".md .rst .tex",
    "a log": ".log",
    "a file of settings": ".yaml .yml .toml .ini .cfg .conf",
}
_XML_ROOTS = {
    "shakemap_grid": f"{_RASTER} (ShakeMap grid)",
    "vrtdataset": f"{_RASTER} (GDAL VRT)",
    "svg": "an image",
    "osmchange": "a list of changes to OpenStreetMap",
    "featurecollection": "GML",
    "workbook": "an Excel 2003 XML workbook",
}
_WEB_PAGE = ("html", "head", "body", "table", "div", "meta", "script", "title", "p", "h1", "br")
_DOCUMENTS = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "META-INF/MANIFEST.MF": "a program",
}
_JSON_KEYS = {
    "a Jupyter notebook": {"nbformat", "cells"},
    "a JSON schema": {"$schema", "properties"},
    "a set of JSON schemas": {"$schema", "definitions"},
    "a file of settings": {"name", "version", "dependencies"},
    f"{_GRID_MODEL} (PowerModels)": {"baseMVA", "bus", "branch"},
}


def refuse(what: str) -> NoReturn:
    if what.startswith(_RASTER):
        remedy = f"If it is a hazard's footprint, give it to {command('hazard', 'FILE')}."
    elif what.startswith(_GRID_MODEL):
        remedy = f"Convert it to MATPOWER or pandapower, which {command('load-network', 'FILE')} reads."
    elif what.startswith(_ARCHIVE):
        remedy = "Unpack it first."
    else:
        remedy = "Give the data as CSV, Excel, GeoJSON or GeoPackage."
    raise LoadError(f"it is {what}, not a table or a map layer that can be read. {remedy}")


def refuse_by_signature(start: bytes) -> None:
    for signature, what in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            refuse(what)


def refuse_by_members(names: Collection[str]) -> None:
    for name, what in _DOCUMENTS.items():
        if name in names:
            refuse(what)


def refuse_by_lines(head: list[str], is_even: bool, suffix: str) -> None:
    """Judge text that has no recognised header. If a separator splits it evenly, only a log is no table."""
    head = [line[:300] for line in head]
    for opening, what in _OPENINGS.items():
        if re.search(opening, "\n".join(head), re.MULTILINE | re.IGNORECASE):
            refuse(what)
    lines = [line.rstrip() for line in head if line.strip() and not re.match(r"\s*(?:# |#$|//|%|;|/?\*|--[^-])", line)]
    for what, (pattern, share) in _LINES.items():
        matches = [bool(re.match(pattern, line)) for line in lines]
        if sum(matches) > share * len(lines) and (matches[0] if what == "a log" else not is_even):
            refuse(what)
    for what, suffixes in _SUFFIXES.items():
        if suffix.lower() in suffixes.split() and not is_even:
            refuse(what)


def refuse_markup(root: str, text: str) -> NoReturn:
    if root in _WEB_PAGE or re.match(r"\s*<!doctype html", text, re.IGNORECASE):
        raise LoadError("it is a web page, not data. Download the raw file again, or save its table as CSV.")
    if root.endswith("exceptionreport") or root == "error":
        _refuse_error(re.sub(r"<[^>]*>", " ", text[:2000]))
    if root == "rdf" and "iec.ch/TC57" in text[:2000]:
        refuse(f"{_GRID_MODEL} (CIM)")
    if root in _XML_ROOTS:
        refuse(_XML_ROOTS[root])
    raise LoadError("it is XML, but not KML, GPX, GraphML or OpenStreetMap. Save it as CSV, GeoJSON or GeoPackage.")


def refuse_by_keys(document: dict[str, Any]) -> None:
    for what, keys in _JSON_KEYS.items():
        if keys <= document.keys() and not isinstance(document.get("dependencies"), list):
            refuse(what)
    if (error := document.get("error")) and not any(isinstance(value, list) and value for value in document.values()):
        _refuse_error(str((error if isinstance(error, dict) else document).get("message", error)))


def _refuse_error(message: str) -> NoReturn:
    said = quoted(" ".join(message.split()), 200)
    raise LoadError(f"it is a server's error message ({said}), not data. Download it again.")
