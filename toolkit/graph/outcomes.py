"""What a recorded analysis says of each asset, read from its node: as rows for the assets, and as lists for Cypher."""

import json
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from resilience_graph.graph.differences import among
from resilience_graph.graph.meta import stored_rules

_PARTS = {
    **dict.fromkeys(["key", "class", "supply_state"], "str"),
    **dict.fromkeys(["service_level", "flow", "flow_limit"], "float64"),
    "inside": "bool",
}


class Rank(NamedTuple):
    """A group has no service level, and an asset that cannot fail has nothing else."""

    key: str
    rank: int | None
    single_loss: float | None
    worst_set_sizes: list[int] | None
    service_level: float | None


class AssetOutcomes:
    """From the properties of an :Analysis of any release."""

    def __init__(self, node: Mapping[str, Any]) -> None:
        self.node = node
        self.id: str = node["id"]
        self.parameters = json.loads(node["parameters"])
        self._rules = stored_rules(node["rules"])
        self._details = json.loads(node["details"])

    @property
    def worst_loss(self) -> float:
        losses = [found["contingencies"][0]["loss"] for found in self._details["results"] if found["contingencies"]]
        return float(max(losses, default=0))

    def ranks(self) -> list[Rank]:
        """A row for each asset and group."""
        assets = self._details["assets"] | {"key": self.node["ranking"], "single_loss": self.node["single_losses"]}
        rows: list[Rank] = []
        for table in filter(None, (assets, self._unranked, self._details["groups"])):
            rows += map(Rank, *(table.get(name, repeat(None)) for name in Rank._fields))
        return rows

    @cached_property
    def states(self) -> pd.DataFrame:
        """A row for each asset with a state. Where only connection matters, a flow is no amount, and is left out."""
        parts = self._parts.dropna(subset="supply_state")[["key", "class", "supply_state", "flow", "flow_limit"]]
        states = parts.join(pd.DataFrame.from_dict(self._roles, orient="index"), on="class").drop(columns="class")
        states.loc[states["flow_unit"].isna(), ["flow", "flow_limit"]] = np.nan
        return states

    def lists(self) -> dict[str, Any]:
        """Properties for its own node, by which a query can answer for it after a later analysis has taken its assets.

        A list cannot hold a null, so NaN stands for one.
        """
        lists = {
            "unranked": self._unranked["key"],
            "service_levels": self._details["assets"]["service_level"] + self._unranked["service_level"],
            "strike_km": self.parameters.get("strike_km"),
        }
        if groups := self._details["groups"]:
            lists |= {"group_ranking": groups["key"], "group_losses": groups["single_loss"]}
        if self._rules.network_services:
            parts = self._parts.loc[self.states.index]
            levels = parts["service_level"].where(parts["inside"] | among(parts["key"], self.node["ranking"]))
            lists |= {
                "network_roles": self._roles_in_words(),
                "supply_keys": self.states["key"].tolist(),
                "supply_states": self.states["supply_state"].tolist(),
                "supply_levels": levels.tolist(),
                "flows": self.states["flow"].tolist(),
                "flow_limits": self.states["flow_limit"].tolist(),
            }
        return lists

    @cached_property
    def _parts(self) -> pd.DataFrame:
        stored = self._details.get("parts") or defaultdict(list)
        return pd.DataFrame({name: pd.Series(stored[name], dtype=kind) for name, kind in _PARTS.items()})

    @cached_property
    def _unranked(self) -> dict[str, list[Any]]:
        parts = self._parts[self._parts["inside"] & ~among(self._parts["key"], self.node["ranking"])]
        return {name: parts[name].tolist() for name in ("key", "service_level")}

    @cached_property
    def _roles(self) -> dict[str, dict[str, Any]]:
        """By class, its part in the networks."""
        rules = self._rules
        sets = [each for found in self._details.get("consequences", ()) for each in found]
        units = {service: rules.services[service].unit or "units" for each in sets for service in each["unserved"]}
        roles = {}
        for name, kind in rules.classes.items():
            needs = [service for service in kind.needs if service in rules.network_services]
            roles[name] = {
                "flow_service": kind.carries,
                "flow_unit": units.get(kind.carries or next(iter(needs), "")),
                "source_of": kind.supplies if kind.supplies in rules.network_services else None,
                "consumer_of": needs or None,
            }
        return roles

    def _roles_in_words(self) -> list[str]:
        """Such as 'substation needs generation' and 'power_line counts MW'."""
        words = []
        for name, role in self._roles.items():
            said = {"carries": role["flow_service"], "supplies": role["source_of"], "counts": role["flow_unit"]}
            words += [f"{name} {verb} {what}" for verb, what in said.items() if what]
            words += [f"{name} needs {service}" for service in role["consumer_of"] or ()]
        return words
