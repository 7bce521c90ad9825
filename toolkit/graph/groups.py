"""Gathering nearby assets into :AssetGroup nodes. The method is in cypher/groups/gather.cypher."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError
from resilience_graph.graph.connection import Graph
from resilience_graph.graph.found import joined
from resilience_graph.graph.inspection import sound_assets
from resilience_graph.graph.pieces import NODE, Piece, apart, deleting, pieces_of, uneven_spans
from resilience_graph.graph.regions import require_assets
from resilience_graph.graph.stored import edge_type
from resilience_graph.graph.transaction import Transaction
from resilience_graph.model import checks, public
from resilience_graph.summary import Outcome, Summary, Table, plain
from resilience_graph.words import counted, either, spaced

_MOST_COUNTED = 100  # neighbours of one asset; counting all of them would take quadratic time for a large radius
_MEMBER_SIZE = 3  # about so many links between groups come of each asset
_COLUMNS = ["key", "name", "centre", "latitude", "longitude", "size", "weight", "classes", "class_counts"]
_GROUPS_SHOWN = 10
_CLASSES_SHOWN = 3


class Grouping(Outcome):
    """The graph's groups.

    `groups` has the largest first: key, name (after its heaviest asset), centre (an asset's key), latitude,
    longitude, size, weight and classes, which maps each class to its number of assets.
    """

    km: float
    groups: pd.DataFrame
    ungrouped_count: int  # assets with no position
    spared_count: int  # assets whose class cannot fail, which are in no group either

    def to_dict(self) -> dict[str, Any]:
        return plain(
            {
                "km": self.km,
                "group_count": len(self.groups),
                "asset_count": self.groups["size"].sum(),
                "ungrouped_count": self.ungrouped_count,
                "spared_count": self.spared_count,
                "groups": self.groups,
            }
        )

    def _summary(self) -> Summary:
        sizes, largest = self.groups["size"], self.groups.head(_GROUPS_SHOWN)
        alone = counted((sizes == 1).sum(), "asset stands", "assets stand")
        sentences = [
            f"Each of {counted(sizes.sum(), 'asset')} lies within {self.km:g} km of its group's centre. "
            f"The largest group has {sizes.max():,}, and {alone} alone."
        ]
        if self.ungrouped_count:
            sentences.append(
                f"{counted(self.ungrouped_count, 'asset has', 'assets have')} no position, and so no group."
            )
        if self.spared_count:
            sentences.append(f"{counted(self.spared_count, 'asset')} cannot fail, and so can be in no group.")
        headings = {"key": "Group", "name": "Name", "size": "Assets", "weight": "Weight"}
        rows = largest[list(headings)].rename(columns=headings).assign(Mostly=largest["classes"].map(_commonest))
        analysis = either("`resilience analyze --groups`", "analyze(graph, groups=True)")
        return Summary(
            counted(len(sizes), "group"),
            tuple(sentences),
            (Table("The largest groups", rows, {"Weight": ",.6g"}),),
            notes=(f"To find the worst groups, run {analysis}.",),
        )


def _commonest(classes: dict[str, int]) -> str:
    names = sorted(classes, key=lambda name: -classes[name])[:_CLASSES_SHOWN]
    return ", ".join(f"{spaced(name)} {classes[name]:,}" for name in names)


@public()
def group(graph: Graph, *, km: float) -> Grouping:
    """Put every asset that has a position and can fail into one group. The groups replace earlier ones.

    A link goes by its midpoint, and has no say in which sites are together.

    Parameters
    ----------
    km : float
        No asset lies further than this from its group's centre, which is an asset. Only this and the data count.
    """
    km = checks.above_zero(km, "The groups' radius in km")
    with graph._store.write() as tx:
        require_assets(tx)
        spared = [name for name, kind in tx.rules.classes.items() if not kind.can_fail]
        totals = tx.run("groups/totals", km=km, spared=spared)[0]
        if not totals["located"]:
            who = "No asset that can fail" if totals["spared"] else "No asset"
            raise ResilienceError(f"{who} has a position, so none can be grouped. Load their latitude and longitude.")
        # A change to the data removes the groups, so any that stand are right.
        if totals["grouped"] != totals["located"]:
            sound_assets(tx)
            found = _regroup(tx, km, spared)
        else:
            found = tx.run("groups/list")
    groups = pd.DataFrame(joined(found, "groups"), columns=_COLUMNS)
    groups = groups.sort_values(["size", "weight", "key"], ascending=[False, False, True], ignore_index=True)
    classes = [dict(zip(*pair, strict=True)) for pair in zip(groups["classes"], groups["class_counts"], strict=True)]
    unlocated = totals["assets"] - totals["spared"] - totals["located"]
    return Grouping(km, groups.drop(columns="class_counts").assign(classes=classes), unlocated, totals["spared"])


def _regroup(tx: Transaction, km: float, spared: list[str]) -> list[dict[str, Any]]:
    """The new groups, in the form of groups/list."""
    links = list(tx.rules.link_classes)
    reach = {"metres": km * 1000, "spared": spared, "links": links}
    earlier = tx.run("inventory/group_keys")[0]["keys"]
    turns = pieces_of("groups/gather", _turns(tx, reach), NODE, **reach)
    tx.add("Grouping", [replace(each, unlisted=len(each.parameters["rows"])) for each in turns], in_order=True)

    gathered = tx.run("groups/gathered")[0]
    ids, sizes = gathered["ids"], [count * _MEMBER_SIZE for count in gathered["sizes"]]
    prefix = f"group/{np.format_float_positional(km, trim='-')}km/"
    types = [edge_type(service) for service in tx.rules.services]
    parts = apart(list(uneven_spans(sizes)))

    def of_each_group(name: str, **parameters: Any) -> list[Piece]:
        return [Piece(name, {"rows": ids[span], **parameters}, sum(sizes[span])) for span in parts]

    described = tx.add("Describing the groups", of_each_group("groups/describe", km=km, links=links, prefix=prefix))
    tx.add("Summing the dependencies between groups", of_each_group("groups/link", types=types))
    tx.defer("Removing the earlier groups", apart(deleting(earlier)), in_order=False)
    # The new revision stops a write-back that worked on the old groups. Analyses of single assets still hold.
    tx.changed(stale=False)
    tx.later("groups/mark_stale")
    return described


def _turns(tx: Transaction, reach: dict[str, Any]) -> list[list[Any]]:
    """Each asset's element id, and whether it is alone. Sites come first, then most neighbours, weight and key."""
    ids = tx.run("groups/located", spared=reach["spared"])[0]["ids"]
    parts = tx.batches("groups/neighbours", ids, doing="Counting neighbours", most_counted=_MOST_COUNTED, **reach)
    assets = pd.DataFrame(joined(parts, "assets"), columns=["id", "is_link", "neighbours", "weight", "key"])
    assets = assets.sort_values(["is_link", "neighbours", "weight", "key"], ascending=[True, False, False, True])
    assets["is_alone"] = (assets["neighbours"] == 1) & (not reach["links"])
    return assets[["id", "is_alone"]].to_numpy().tolist()
