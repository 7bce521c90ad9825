"""What is kept of a result, so that it can be shown later and run again."""

import json
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

import pandas as pd

from resilience_graph.machine import installed_version
from resilience_graph.model.network import Network, fingerprint, lineage_of
from resilience_graph.model.rules import Rules
from resilience_graph.summary import plain

ANALYSIS_KIND = "analyze"
DEGRADED_BELOW = 0.9  # the service level under which an asset counts as degraded


@dataclass(frozen=True)
class Provenance:
    id: str
    created: datetime
    version: str  # of the toolkit
    fingerprint: str  # of the network that was studied
    revision: int | None  # of the graph; None for files
    rules: Rules
    region: str | None  # in words
    parameters: Mapping[str, Any]  # keyword arguments that repeat the study, fit for JSON
    basis: Mapping[str, Any] = field(default_factory=dict, compare=False)  # a record keeps it among its properties

    @classmethod
    def now(cls, network: Network, parameters: Mapping[str, Any]) -> "Provenance":
        return cls(
            id=secrets.token_hex(4),
            created=datetime.now(UTC),
            version=installed_version(),
            fingerprint=fingerprint(network),
            revision=lineage_of(network).revision,
            rules=network.rules,
            region=str(parameters["region"]) if parameters.get("region") else None,
            parameters=plain(parameters),
            basis=basis_of(network),
        )

    def to_dict(self) -> dict[str, Any]:
        """The keys that every study's JSON holds."""
        shown = {name: getattr(self, name) for name in ("id", "created", "version", "fingerprint", "parameters")}
        return plain({**shown, "rules": self.rules.name})


def basis_of(network: Network) -> dict[str, Any]:
    """What a report must say of the data once that has changed: how many assets count, and their weights' units."""
    assets = network.assets.reindex(columns=["inside", "weight", "weight_unit"])
    units = assets["weight_unit"][assets["inside"] & (assets["weight"] > 0)].dropna().unique()
    return {"assets": int(assets["inside"].sum()), "weight_units": sorted(map(str, units))}


@dataclass(frozen=True, eq=False)
class Record:
    """A result as the graph keeps it. One that is read back has its node's properties, and none of the rest."""

    kind: str  # its command's name
    provenance: Provenance
    properties: Mapping[str, Any]  # of its own node; with none, it gets no node
    stale: bool = False
    asset_values: pd.DataFrame | None = None  # by key; each column replaces that property on every asset
    contingencies: Sequence[Mapping[str, Any]] = ()  # an analysis's sets

    @property
    def warnings(self) -> tuple[str, ...]:
        """As they were logged while it was made. Older records kept none."""
        return tuple(self.properties.get("warnings") or ())

    @property
    def basis(self) -> Mapping[str, Any]:
        """Empty in older records."""
        return self.provenance.basis or json.loads(self.properties.get("basis", "{}"))

    def completed(self, warnings: Sequence[str]) -> "Record":
        """With the properties that every kind of node has for the report."""
        more = {"basis": compact_json(self.basis)} | ({"warnings": list(warnings)} if warnings else {})
        return replace(self, properties={**self.properties, **more}) if self.properties else self


def compact_json(value: Any) -> str:
    """For what a property cannot hold, such as a map or a list with nulls."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False)
