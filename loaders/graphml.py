"""GraphML: its nodes are assets and its edges are links."""

from xml.etree import ElementTree

import numpy as np

from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.sheet import Sheet, columns_of


def read_graphml(text: str, links: bool) -> Sheet:
    try:
        root = ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise LoadError(f"it is not valid XML: {error}. Correct it there, or export it again.") from None
    kind = "edge" if links else "node"
    keys = [key for key in root.findall("{*}key") if key.get("for", "all") in (kind, "all")]
    names = {key.get("id"): key.get("attr.name") or key.get("yfiles.type") or key.get("id", "") for key in keys}
    defaults = {names[key.get("id")]: value for key in keys if (value := key.findtext("{*}default"))}
    elements = root.findall(f".//{{*}}{kind}")
    records = [_record(element, names, defaults, links) for element in elements]
    sheet = Sheet("GraphML", columns_of(records), np.arange(1, len(records) + 1), kind)
    graph = root.find("{*}graph")
    by_default = "false" if graph is not None and graph.get("edgedefault") == "undirected" else "true"
    sheet.undirected = links and any(edge.get("directed", by_default) == "false" for edge in elements)
    return sheet


def _record(
    element: ElementTree.Element, names: dict[str | None, str], defaults: dict[str, str], links: bool
) -> dict[str, str]:
    record = defaults | {
        names.get(data.get("key"), data.get("key", "")): data.text or "" for data in element.findall("{*}data")
    }
    if links:
        return record | {"source": element.get("source", ""), "target": element.get("target", "")}
    # Edges name nodes by the element's id, so that is the asset's id, unless it is just the node's source and id.
    node = element.get("id", "")
    if node == f"{record.get('source')}:{record.get('id')}":
        return record
    own_id = {"own id": record["id"]} if record.get("id", node) != node else {}
    return record | own_id | {"id": node}
