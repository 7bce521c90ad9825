"""What follows from the links in a table of assets: pure functions.

A link keeps the keys of its ends as properties, and its JOINS are derived from those. So it outlives an end.
"""

from collections.abc import Collection

import pandas as pd

from resilience_graph.errors import ResilienceError
from resilience_graph.graph.differences import among
from resilience_graph.model import Rules
from resilience_graph.words import command, listed

ENDS = ["from", "to"]


def ends_of(assets: pd.DataFrame) -> pd.DataFrame:
    """Two rows for each link: link, end (from or to) and asset, which may be missing from the table."""
    if "from" not in assets:
        return pd.DataFrame(columns=["link", "end", "asset"], dtype="str")
    links = assets.loc[assets["from"].notna(), ["key", *ENDS]].rename(columns={"key": "link"})
    return links.melt("link", var_name="end", value_name="asset").sort_values(["link", "end"], ignore_index=True)


def split_ends(assets: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The ends that are there, and those that are waited for."""
    ends = ends_of(assets)
    if ends.empty:
        return ends, ends
    is_there = among(ends["asset"], assets["key"])
    return ends[is_there], ends[~is_there].reset_index(drop=True)


def rows_only_in(table: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    if table.empty or other.empty:
        return table
    return table[(table.merge(other, how="left", indicator=True)["_merge"] == "left_only").to_numpy()]


def has_flows(rules: Rules, classes: Collection[str]) -> bool:
    """Whether one of these classes needs a network service that another supplies or carries."""
    return bool(_met_needs(rules, classes) & set(rules.network_services))


def lacks_shares(rules: Rules, classes: Collection[str]) -> bool:
    """Whether assets of these classes miss anything with no dependencies. Those of a grid's model file do not."""
    return not has_flows(rules, classes) or bool(_met_needs(rules, classes) - set(rules.network_services))


def _met_needs(rules: Rules, classes: Collection[str]) -> set[str]:
    kinds = [rules.classes[name] for name in classes if name in rules.classes]
    offered = {service for kind in kinds for service in (kind.supplies, kind.carries)}
    return {service for kind in kinds for service in kind.needs if service in offered}


def check_links(assets: pd.DataFrame, rules: Rules, *, new_rules: bool) -> None:
    """Refuse a table unless just the assets of link classes have ends. `new_rules` says what is then to blame."""
    if not rules.link_classes and not any(end in assets for end in ENDS):
        return
    is_link, has_end = assets["class"].isin(rules.link_classes), assets.reindex(columns=ENDS).notna()
    if len(wrong := assets[~is_link & has_end.any(axis="columns")]):
        name = wrong["class"].iloc[0]
        raise ResilienceError(
            f"Under the {rules.name} rules the class {name} carries nothing, but the source "
            f"{wrong['source'].iloc[0]} has links of it. Give it `carries` in the rules, or remove that source first."
            if new_rules
            else f"{listed(wrong['key'], 3)}: only a link has ends, and {name} is no class of links. "
            f"Empty its from and to, or give it one of the classes {listed(rules.link_classes)}."
        )
    if len(wrong := assets[is_link & ~has_end.all(axis="columns")]):
        name = wrong["class"].iloc[0]
        raise ResilienceError(
            f"Under the {rules.name} rules the class {name} is a link, but the source {wrong['source'].iloc[0]} has "
            f"assets of it with no ends. Load them as another class, or remove that source first."
            if new_rules
            else f"{listed(wrong['key'], 3)}: a {name} is a link, and needs both ends. "
            f"Load links with {command('load-network', 'FILE')}, or give these another class."
        )
    ends = ends_of(assets)
    if len(wrong := ends[among(ends["asset"], assets["key"][is_link])]):
        link, _, asset = wrong.iloc[0]
        raise ResilienceError(
            f"The link {link} would end on the link {asset}. Put a junction between them, or give {asset} another id."
        )
