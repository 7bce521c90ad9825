"""GraphML for Gephi, yEd, NetworkX and igraph.

As in the graph, an edge points from an asset to its supplier, or from a link to one of its ends.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import pandas as pd

from resilience_graph.graph.pieces import records
from resilience_graph.output.export.tables import Tables

_TYPES = {"b": "boolean", "i": "long", "u": "long", "f": "double"}
_ENTITIES = {'"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}
_UNFIT_FOR_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_graphml(tables: Tables, path: Path) -> None:
    """Line by line: a tree of half a million edges would take a gigabyte."""
    nodes, edges = tables["assets"], tables["dependencies"]
    if "links" in tables:
        nodes = pd.concat([nodes, tables["links"]])
        joins = tables["links"].melt("key", ["from", "to"], "end", "supplier").rename(columns={"key": "asset"})
        joins = joins[joins["supplier"].isin(nodes["key"])]
        edges = pd.concat([edges.assign(type="NEEDS"), joins.assign(type="JOINS")])
    with path.open("w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in _lines(nodes, edges))


def _lines(assets: pd.DataFrame, dependencies: pd.DataFrame) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for kind, rows in (("node", assets), ("edge", dependencies)):
        for place, (column, dtype) in enumerate(rows.dtypes.items()):
            held = _TYPES.get(dtype.kind, "string")
            yield f'<key id="{kind[0]}{place}" for="{kind}" attr.name="{_text(column)}" attr.type="{held}"/>'
    yield '<graph edgedefault="directed">'
    for row in records(assets):
        yield f'<node id="{_text(row["key"])}">{_data("n", row)}</node>'
    for row in records(dependencies):
        yield f'<edge source="{_text(row["asset"])}" target="{_text(row["supplier"])}">{_data("e", row)}</edge>'
    yield "</graph>"
    yield "</graphml>"


def _data(prefix: str, row: dict[str, Any]) -> str:
    cells = enumerate(row.values())
    return "".join(
        f'<data key="{prefix}{place}">{_text(cell)}</data>' for place, cell in cells if cell not in (None, "")
    )


def _text(value: Any) -> str:
    if isinstance(value, int | float):
        return str(value).lower()  # True is written true
    return escape(_UNFIT_FOR_XML.sub("\ufffd", str(value)), _ENTITIES)
