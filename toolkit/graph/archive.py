"""Moving a whole graph between workspaces and servers.

Nodes and relationships are copied whatever their labels and properties, so that what users added travels too.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from resilience_graph.errors import ResilienceError, log
from resilience_graph.graph import archive_file, archive_values, as_loaded, standing
from resilience_graph.graph.archive_file import Entry, Reader
from resilience_graph.graph.connection import Graph
from resilience_graph.graph.found import joined
from resilience_graph.graph.inspection import start_copy
from resilience_graph.graph.meta import checked_meta, stored_rules
from resilience_graph.graph.pieces import NODE, NODE_WITH_LINKS, Piece, pieces_of, repeated, size_of_bytes, uneven_spans
from resilience_graph.graph.transaction import Transaction
from resilience_graph.model import public
from resilience_graph.summary import Outcome, Summary, Table
from resilience_graph.words import counted, option

_OURS = "Resilience"
_LINKED = "linked"
_CONTENTS = {"Asset": "assets", "Area": "areas", "AssetGroup": "groups", "Analysis": "analyses", "Study": "studies"}
_NEW, _GUEST = "ResilienceNew", "ResilienceGuest"  # see store/list_new
_PASSING = {_NEW, _GUEST, "JournalNote"}  # labels of a change under way, which no archive can have caught
_LONGEST_KEY = 8_000  # bytes; the index takes little more


class Transfer(Outcome):
    """What an archive holds.

    `counts` has its nodes, relationships, assets, areas, groups, analyses and studies, and as `linked` the nodes that
    the toolkit did not make but that are linked to its own.
    """

    path: Path
    counts: dict[str, int]
    _done: str

    def to_dict(self) -> dict[str, Any]:
        return {"path": str(self.path), **self.counts}

    def _summary(self) -> Summary:
        counts = self.counts
        sentences = [
            f"It holds {counted(counts['nodes'], 'node')} and {counted(counts['relationships'], 'relationship')}."
        ]
        if counts[_LINKED]:
            sentences.append(f"That includes {counted(counts[_LINKED], 'node')} of your own, linked to the toolkit's.")
        rows = pd.DataFrame([{name.capitalize(): counts[name] for name in _CONTENTS.values()}])
        return Summary(f"{self._done} {self.path}", tuple(sentences), (Table("Contents", rows),))


class _LabelCounts(Counter[str]):
    def add(self, nodes: list[Entry]) -> None:
        for node in nodes:
            self.update(node["labels"] if _OURS in node["labels"] else [_LINKED])

    def contents(self, totals: dict[str, int]) -> dict[str, int]:
        """The copy of what was loaded is no part of the user's graph."""
        counts = {name: self[label] for label, name in {**_CONTENTS, _LINKED: _LINKED}.items()}
        return totals | {"nodes": totals["nodes"] - self[as_loaded.LABEL]} | counts


@public()
def export_all(graph: Graph, path: str | Path) -> Transfer:
    """Write the whole graph, with its rules and analyses, to one file that `import_graph` reads.

    Parameters
    ----------
    path : str or Path
        The archive to write.
    """
    path, tally = Path(path), _LabelCounts()
    with archive_file.writing(path) as archive, graph._store.read() as tx:
        if tx.run("archive/is_empty")[0]["empty"]:
            raise ResilienceError(f"The graph is empty, so there is nothing to export. Check {option('workspace')}.")
        archive.format = tx.meta["format"]
        ours, linked = tx.run("archive/our_nodes")[0]["ids"], tx.run("archive/linked_nodes")
        numbers = {element: number for number, element in enumerate([*ours, *(node["id"] for node in linked)])}

        def numbered(nodes: list[Entry]) -> list[Entry]:
            tally.add(nodes)
            return [{**node, "id": numbers[node["id"]], "labels": sorted(node["labels"])} for node in nodes]

        def renumbered(links: list[Entry]) -> list[Entry]:
            # Someone in Browser, who takes no lock, may have linked a new node since we listed them.
            known = (link for link in links if link["start"] in numbers and link["end"] in numbers)
            return [{**link, "start": numbers[link["start"]], "end": numbers[link["end"]]} for link in known]

        archive.write("nodes", map(numbered, chain(_fetched(tx, "nodes", ours), [linked])))
        archive.write("relationships", map(renumbered, _fetched(tx, "relationships", ours)))
    return Transfer(path, tally.contents(archive.counts), "Exported the graph to")


def _fetched(tx: Transaction, part: str, ids: list[str]) -> Iterator[list[Entry]]:
    return (rows[0]["entries"] for rows in tx.each_batch(f"archive/{part}", ids, doing=f"Exporting {part}"))


@public()
def import_graph(graph: Graph, path: str | Path, *, replace: bool = False) -> Transfer:
    """Restore an archive of `export_all`, wholly or not at all.

    Parameters
    ----------
    path : str or Path
        The archive.
    replace : bool, default False
        Discard what the graph holds. Otherwise it must be empty.
    """
    path, tally = Path(path), _LabelCounts()
    with archive_file.reading(path) as archive, graph._store.write() as tx:
        replaced = tx.run("archive/count")[0]["count"]
        if replaced and not replace:
            raise ResilienceError(
                f"The graph at {graph.address} is not empty. Import into another {option('workspace')}, "
                f"or add {option('replace', True)} to discard its assets and analyses."
            )
        linked = _linked_nodes(tx)
        tx.later("archive/part_meta")
        tx.defer("Removing the earlier graph", repeated("archive/delete_ours", replaced, NODE_WITH_LINKS))
        made, kept = _restore_nodes(tx, archive, linked, tally)
        _restore_relationships(tx, archive, made | kept, kept)
    try:
        with graph._store.write() as tx:  # which writes nothing, unless an earlier release made the archive
            standing.catch_up(tx)
            start_copy(tx)
    except ResilienceError as error:
        log.warning("The archive is imported, but what this release adds to it is left to the next analysis. %s", error)
    return Transfer(path, tally.contents(archive.counts), "Imported")


def _likeness(node: Entry) -> str:
    return json.dumps([sorted(node["labels"]), archive_values.encoded(node["properties"])], sort_keys=True)


def _linked_nodes(tx: Transaction) -> dict[str, list[str]]:
    """Other people's nodes stay when ours are replaced, so an archive's copy of one must not double it."""
    alike = defaultdict(list)
    for node in tx.run("archive/linked_nodes"):
        alike[_likeness(node)].append(node["id"])
    return alike


def _restore_nodes(
    tx: Transaction, archive: Reader, linked: dict[str, list[str]], tally: _LabelCounts
) -> tuple[dict[int, str], dict[int, str]]:
    """The element id in the graph of each node of the archive: of those that are made, and of those that were there."""
    kept: dict[int, str] = {}
    keys = {"meta"}

    def pieces() -> Iterator[Piece]:
        for nodes in archive.read("nodes"):
            new = []
            for node in nodes:
                if {_OURS, "Meta"} <= set(node["labels"]):
                    kept[node["id"]] = _restore_meta(tx, archive, node)
                elif _OURS not in node["labels"] and (twins := linked.get(_likeness(node))):
                    kept[node["id"]] = twins.pop()
                else:
                    with archive.checking():
                        new.append(_unlisted(node, keys))
            tally.add(nodes)
            sizes = [NODE + size_of_bytes(node.pop("length")) for node in new]
            for span in uneven_spans(sizes):
                yield Piece("archive/create_nodes", {"rows": new[span]}, sum(sizes[span]), unlisted=len(new[span]))

    made = dict(joined(tx.add("Importing nodes", pieces(), total=archive.counts["nodes"] * (NODE + 1)), "pairs"))
    with archive.checking():
        if tally["Meta"] != 1 or len(made | kept) != archive.counts["nodes"]:
            raise ValueError("it needs exactly one :Meta node, and an id of its own for every node")
    return made, kept


def _unlisted(node: Entry, keys: set[Any]) -> Entry:
    """The node as it is first made. A key that the index would refuse must be found before the old graph goes."""
    labels, key = set(node["labels"]), node["properties"].get("key")
    if labels & _PASSING:
        raise ValueError(f"a node has the label {min(labels & _PASSING)}")
    if _OURS in labels and key is not None:
        key = tuple(key) if isinstance(key, list) else key
        if key in keys or len(str(key).encode()) > _LONGEST_KEY:
            raise ValueError(f"the key {str(key)[:100]} is there twice, or too long")
        keys.add(key)
    return node | {"labels": [*labels - {_OURS}, _NEW, *[_GUEST] * (_OURS not in labels)]}


def _restore_relationships(tx: Transaction, archive: Reader, elements: dict[int, str], kept: dict[int, str]) -> None:
    """One between two nodes that were there would outlast an undoing, so it waits for the end."""
    last: list[list[Any]] = []

    def pieces() -> Iterator[Piece]:
        for links in archive.read("relationships"):
            rows: list[list[Any]] = []
            with archive.checking():
                for link in links:
                    row = [elements[link["start"]], elements[link["end"]], link["type"], link["properties"]]
                    (last if link["start"] in kept and link["end"] in kept else rows).append(row)
            yield from pieces_of("archive/create_relationships", rows)

    tx.add("Importing relationships", pieces(), total=archive.counts["relationships"])
    tx.defer("Importing relationships", pieces_of("archive/create_relationships", last))


def _restore_meta(tx: Transaction, archive: Reader, node: Entry) -> str:
    with archive.checking():
        meta = checked_meta(node["properties"])
        stored_rules(meta.get("rules"))  # refuses rules of a later release
        # A revision is never used twice in one graph, or work on the replaced data could be written as current.
        revision = max(meta["revision"], tx.revision + 1)
        meta |= {"as_loaded": revision} if meta.get("as_loaded") == meta["revision"] else {}
        tx.meta = meta | {"key": "meta", "revision": revision}
    tx.later("archive/label_meta", labels=node["labels"])
    return tx.run("archive/meta_id")[0]["id"]
