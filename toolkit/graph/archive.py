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

from resilience_graph import progress
from resilience_graph.errors import ResilienceError
from resilience_graph.graph import archive_file, archive_values, as_loaded, standing
from resilience_graph.graph.archive_file import Entry, Reader
from resilience_graph.graph.connection import Graph
from resilience_graph.graph.inspection import start_copy
from resilience_graph.graph.transaction import Transaction, checked_meta, stored_rules
from resilience_graph.model import public
from resilience_graph.summary import Outcome, Summary, Table
from resilience_graph.words import counted, option

_OURS = "Resilience"
_LINKED = "linked"
_CONTENTS = {"Asset": "assets", "Area": "areas", "AssetGroup": "groups", "Analysis": "analyses", "Study": "studies"}
_NODES_AT_ONCE = 2_000  # each brings its relationships, of which an asset has ten or twenty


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

        def joined(links: list[Entry]) -> list[Entry]:
            # Someone in Browser, who takes no lock, may have linked a new node since we listed them.
            known = (link for link in links if link["start"] in numbers and link["end"] in numbers)
            return [{**link, "start": numbers[link["start"]], "end": numbers[link["end"]]} for link in known]

        archive.write("nodes", map(numbered, chain(_fetched(tx, "nodes", ours), [linked])))
        archive.write("relationships", map(joined, _fetched(tx, "relationships", ours)))
    return Transfer(path, tally.contents(archive.counts), "Exported the graph to")


def _fetched(tx: Transaction, part: str, ids: list[str]) -> Iterator[list[Entry]]:
    with progress.task(f"Exporting {part}", total=len(ids)) as bar:
        for start in range(0, len(ids), _NODES_AT_ONCE):
            batch = ids[start : start + _NODES_AT_ONCE]
            yield tx.run(f"archive/{part}", rows=batch)[0]["entries"]
            bar.advance(len(batch))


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
        if not (replace or tx.run("archive/is_empty")[0]["empty"]):
            raise ResilienceError(
                f"The graph at {graph.address} is not empty. Import into another {option('workspace')}, "
                f"or add {option('replace', True)} to discard its assets and analyses."
            )
        linked = _linked_nodes(tx)
        replaced = tx.run("archive/retire")[0]["ids"]
        with progress.task("Importing", total=sum(archive.counts.values())) as bar:
            elements = _restore_nodes(tx, archive, linked, tally, bar)
            for links in archive.read("relationships"):
                with archive.checking():
                    rows = [{**link, "start": elements[link["start"]], "end": elements[link["end"]]} for link in links]
                tx.run("archive/create_relationships", rows=rows)
                bar.advance(len(rows))
        start_copy(tx)
        standing.catch_up(tx)
        tx.batches("store/delete_retired", replaced, doing="Removing the earlier graph")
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
    tx: Transaction, archive: Reader, linked: dict[str, list[str]], tally: _LabelCounts, bar: progress.Task
) -> dict[int, str]:
    """The element id in the graph of each node of the archive."""
    elements: dict[int, str] = {}
    for nodes in archive.read("nodes"):
        new = []
        for node in nodes:
            if {_OURS, "Meta"} <= set(node["labels"]):
                elements[node["id"]] = _restore_meta(tx, archive, node)
            elif _OURS not in node["labels"] and (twins := linked.get(_likeness(node))):
                elements[node["id"]] = twins.pop()
            else:
                new.append(node)
        elements |= dict(tx.run("archive/create_nodes", rows=new)[0]["pairs"])
        tally.add(nodes)
        bar.advance(len(nodes))
    with archive.checking():
        if tally["Meta"] != 1 or len(elements) != archive.counts["nodes"]:
            raise ValueError("it needs exactly one :Meta node, and an id of its own for every node")
    return elements


def _restore_meta(tx: Transaction, archive: Reader, node: Entry) -> str:
    with archive.checking():
        meta = checked_meta(node["properties"])
        stored_rules(meta.get("rules"))  # refuses rules of a later release
        # A revision is never used twice in one graph, or work on the replaced data could be written as current.
        revision = max(meta["revision"], tx.revision + 1)
        meta |= {"as_loaded": revision} if meta.get("as_loaded") == meta["revision"] else {}
        tx.meta = meta = meta | {"key": "meta", "revision": revision}
    return tx.run("archive/restore_meta", properties=meta, labels=node["labels"])[0]["id"]
