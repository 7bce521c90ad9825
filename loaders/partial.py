"""Signs that a file is only part of its data: one page of a server's answer, or a download that stopped."""

from pathlib import Path
from typing import Any

from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.text import fold, quoted

_ENVELOPES = ("properties", "meta", "metadata", "paging", "pagination", "page", "pageinfo", "links", "info", "result")
_MORE = ("exceededtransferlimit", "hasmore", "hasnext", "hasnextpage", "truncated", "incompleteresults")
_NEXT = ("next", "nextlink", "odatanextlink", "nextpage", "nextpageurl", "nexturl", "nextpagetoken", "nextcursor")
_TOTALS = (
    *("numbermatched", "totalfeatures", "totalcount", "totalrecords", "totalresults", "totalitems", "totalelements"),
    *("odatacount", "nhits", "total", "count"),
)
_UNFINISHED = (".part", ".partial", ".crdownload", ".download")


def mark_partial(sheet: Sheet, evidence: str | None) -> Sheet:
    if evidence and not sheet.partial:
        sheet.partial = True
        sheet.notices.append(f"This looks like a partial download: {evidence}. Download the whole of it.")
    return sheet


def of_document(document: dict[str, Any], count: int) -> str | None:
    """What a server wrote around its `count` records to say that it has more."""
    members = _members(document)
    for key, value in members:
        if fold(key) in _TOTALS and type(value) in (int, str) and str(value).isdecimal():
            total = int(str(value)[:18])
            if total > count:
                return f"it has {count:,} of the {total:,} records that its {key} counts"
            if total == count and fold(key) != "count":  # some servers offer a next page that is empty
                return None
    for key, value in members:
        if fold(key) in _MORE and value in (True, "true"):
            return f"its {key} says that the server left out all but these {count:,} records"
        links = value if fold(key) == "links" and isinstance(value, list) else []
        has_link = any(isinstance(link, dict) and link.get("rel") == "next" for link in links)
        if has_link or (fold(key) in _NEXT and value):
            return f"it points to a next page after these {count:,} records"
    return None


def _members(document: dict[str, Any], depth: int = 2) -> list[tuple[str, Any]]:
    envelopes = [value for key, value in document.items() if fold(key) in _ENVELOPES and isinstance(value, dict)]
    return [*document.items(), *(member for inner in envelopes if depth for member in _members(inner, depth - 1))]


def of_file(path: Path, data: bytes) -> str | None:
    if path.suffix.lower() in _UNFINISHED:
        return f"its name ends in {quoted(path.suffix)}"
    return "it ends in empty bytes" if data.endswith(bytes(64)) else None
