"""What is kept of a study, so that it can be shown later and run again."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

from resilience_graph.model.network import Network
from resilience_graph.model.rules import Rules
from resilience_graph.summary import Summary, plain


@dataclass(frozen=True)
class Provenance:
    id: str
    created: datetime
    version: str  # of the toolkit
    fingerprint: str  # of the network that was analysed
    revision: int | None  # of the graph; None for files
    rules: Rules
    parameters: Mapping[str, Any]  # keyword arguments that repeat the study, fit for JSON

    @classmethod
    def now(cls, network: Network, parameters: Mapping[str, Any]) -> "Provenance":
        return cls(
            id=secrets.token_hex(4),
            created=datetime.now(UTC),
            version=metadata.version("resilience-graph"),
            fingerprint=network._fingerprint(),
            revision=network._revision,
            rules=network.rules,
            parameters=plain(parameters),
        )

    def to_dict(self) -> dict[str, Any]:
        """The keys that every study's JSON holds."""
        shown = {name: getattr(self, name) for name in ("id", "created", "version", "fingerprint", "parameters")}
        return plain({**shown, "rules": self.rules.name})


@dataclass(frozen=True)
class StudyRecord:
    """A study other than `analyze`, as the graph keeps it."""

    kind: str  # its command's name
    provenance: Provenance
    region: str | None  # in words
    result: Mapping[str, Any]  # its JSON
    summary: Summary
    stale: bool = False
    write_error: str | None = None  # why the graph could not take it
