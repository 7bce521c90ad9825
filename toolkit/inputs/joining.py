"""Tying a file's links to the known assets, by the ends that it names."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.inputs.ends import AssetFinder
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.networks.columns import ENDS
from resilience_graph.loaders.networks.links import LinkRows, placed
from resilience_graph.loaders.networks.measures import POSITION
from resilience_graph.loaders.text import listing, quoted
from resilience_graph.model import Rules
from resilience_graph.model.names import AMBIGUOUS, UNKNOWN, complaints
from resilience_graph.model.rules import carried_by_class
from resilience_graph.words import command, counted, either, option

_MOST_NAMED = 20


@dataclass
class Joining:
    """The new assets, and what is to be said of how they were tied."""

    table: pd.DataFrame
    sentences: list[str] = field(default_factory=list)
    unknown_nodes: list[str] = field(default_factory=list)
    dangling_ends: list[dict[str, Any]] = field(default_factory=list)  # id, latitude and longitude
    unused_lines: list[str] = field(default_factory=list)


def member_classes(rules: Rules, service: str) -> list[str]:
    """The sources and consumers of a network service."""
    return [name for name, kind in rules.classes.items() if service == kind.supplies or service in kind.needs]


def junction_classes(rules: Rules) -> list[str]:
    """Those that pass flow on and cannot fail. One that is called junction comes first."""
    found = [name for name in passive_classes(rules) if not rules.classes[name].can_fail or name == "junction"]
    return sorted(found, key=lambda name: name != "junction")


def passive_classes(rules: Rules) -> list[str]:
    """Those that need nothing and that nothing needs, such as junctions and tanks."""
    needed = {service for kind in rules.classes.values() for service in kind.needs} | set(rules.network_services)
    return [name for name, kind in rules.classes.items() if not (kind.carries or kind.needs or kind.supplies in needed)]


def by_named_ends(rows: LinkRows, known: pd.DataFrame | None, rules: Rules) -> Joining:
    """Turn the ends into keys, and set aside each row with an end that is no single asset."""
    sheet, table = rows.sheet, rows.table
    keys = (table["source"] + ":" + table["id"]).to_numpy()
    own = table.assign(key=keys)[~rows.is_link & rows.kept]
    nodes = pd.concat([known, own], ignore_index=True)
    nodes = nodes[~nodes["class"].isin(rules.link_classes)].reset_index(drop=True)
    finder = AssetFinder(nodes)
    found = {end: _find_ends(table[end], table["class"], nodes, finder, rules) for end in ENDS}
    taken = rows.is_link & pd.Index(keys).isin(nodes["key"])
    sheet.set_aside(taken, "its key {} is that of a site; give the links a source of their own", keys)
    links = rows.is_link & rows.kept
    if known is None and any((found[end][links] < 0).any() for end in ENDS):
        sheet.notices.append(f"The ends are not tested without the assets. Name their files with {option('assets')}.")
        nowhere = np.full((len(table), 2), np.nan)
        return Joining(placed(rows, nowhere, nowhere)[rows.kept])

    lost = pd.concat([table[end][links & (found[end] < 0)] for end in ENDS]).sort_index(kind="stable").unique().tolist()
    for end in ENDS:
        written = table[end].to_numpy()
        sheet.set_aside(links & (found[end] == AMBIGUOUS), "its end {} could be several assets", written)
        sheet.set_aside(links & (found[end] == UNKNOWN), "its end {} is no known site", written)
    sheet.set_aside(links & (found["from"] == found["to"]), "both its ends are {}", table["from"].to_numpy())
    if lost:
        _name_unknown(rows, lost, finder, has_nodes=len(nodes) > 0)
    positions = np.vstack([nodes[POSITION].to_numpy(float), np.full((2, 2), np.nan)])  # for the negative rows
    ends = {end: nodes["key"].reindex(found[end]).to_numpy() for end in ENDS}
    table = placed(rows, positions[found["from"]], positions[found["to"]]).assign(**ends)
    return Joining(table.astype(dict.fromkeys(ENDS, "str"))[rows.kept], unknown_nodes=lost)


def _find_ends(
    texts: pd.Series, classes: pd.Series, nodes: pd.DataFrame, finder: AssetFinder, rules: Rules
) -> np.ndarray:
    """An id or a name that several assets share means the one that has a part in the link's network."""
    rows = np.full(len(texts), UNKNOWN)
    if len(nodes):
        rows[texts.notna()] = finder.find(texts.dropna())
    carried = classes.map(carried_by_class(rules))
    for service in carried[rows == AMBIGUOUS].dropna().unique():
        doubtful = (rows == AMBIGUOUS) & (carried == service).to_numpy()
        members = np.flatnonzero(nodes["class"].isin(member_classes(rules, service) + passive_classes(rules)))
        if len(members):
            found = AssetFinder(nodes.iloc[members].reset_index(drop=True)).find(texts[doubtful])
            rows[doubtful] = np.where(found < 0, AMBIGUOUS, members[found.clip(0)])
    return rows


def _name_unknown(rows: LinkRows, lost: list[str], finder: AssetFinder, has_nodes: bool) -> None:
    if not has_nodes:
        raise LoadError(f"there are no assets for its links to join. {assets_first()}")
    hint = complaints(lost, finder.complaint)
    if "could mean" in hint:
        hint += f" Or name the ends' source with {option('asset_source')}."
    said = f"{counted(len(lost), 'unknown node')}: {listing(map(quoted, lost), _MOST_NAMED)}. {hint}"
    if not (rows.is_link & rows.kept).any():
        raise LoadError(f"no link has two known ends. It names {said}")
    rows.sheet.notices.append(f"Rows are set aside for {said}")


def assets_first() -> str:
    return either(
        f"Give them with --assets FILE, or {command('load', 'FILE')} them first.", "Give assets=, or load them first."
    )
