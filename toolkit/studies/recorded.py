"""What the studies that lead to decisions share: how they are kept in the graph, and how they name assets."""

import dataclasses
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeVar

import pandas as pd

from resilience_graph.errors import ResilienceError
from resilience_graph.model import checks
from resilience_graph.model.assumptions import Assumptions, ModelOptions
from resilience_graph.model.network import Network
from resilience_graph.model.problem import System
from resilience_graph.model.record import Provenance, StudyRecord
from resilience_graph.model.threat import Threat, split_options
from resilience_graph.studies.scope import Data
from resilience_graph.summary import Outcome, plain

NAMING_COLUMNS = ["key", "name", "class"]


class FallibleOptions(ModelOptions, total=False):
    """The model's options, and those that say which single assets may fail."""

    only: str | Sequence[str]
    protected: str | Sequence[str]
    outside: bool
    at_most: Mapping[str, int]


def split_fallible(options: Mapping[str, Any]) -> tuple[Assumptions, Threat, dict[str, Any]]:
    """Check `FallibleOptions`. The last part is the same options in the form that is recorded."""
    known = FallibleOptions.__annotations__
    assumptions, threat = split_options(checks.table(options, "The study", known))
    stated = {**assumptions.to_dict(), **threat.to_dict()}
    return assumptions, threat, {name: stated[name] for name in known}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study(Outcome):
    """A result that the graph keeps and the report shows."""

    _kind: ClassVar[str]  # its command's name

    region: str | None  # in words, such as "in San Juan"
    interrupted: bool = False  # Ctrl-C stopped it, and this is what it had finished
    stale: bool = False  # the graph's data changed while it ran
    write_error: str | None = None  # why the graph could not take it
    _provenance: Provenance = field(repr=False)

    @property
    def id(self) -> str:
        return self._provenance.id

    @property
    def parameters(self) -> Mapping[str, Any]:
        """The keyword arguments that the study ran with."""
        return self._provenance.parameters

    def to_dict(self) -> dict[str, Any]:
        shared = {name: getattr(self, name) for name in ("region", "interrupted", "stale", "write_error")}
        return plain({**self._findings(), **shared, **self._provenance.to_dict()})

    @abstractmethod
    def _findings(self) -> dict[str, Any]:
        """The study's own JSON keys."""

    def _asset_values(self) -> pd.DataFrame | None:
        """Properties for the graph's assets, indexed by key."""
        return None

    def _record(self) -> StudyRecord:
        return StudyRecord(self._kind, self._provenance, self.region, self.to_dict(), self._summary())

    def _titled(self, words: str) -> str:
        return f"{words} {self.region or ''}".strip()


SomeStudy = TypeVar("SomeStudy", bound=Study)


def kept(study: SomeStudy, data: Data, write: bool) -> SomeStudy:
    """Write the study to the graph that it came from, if it came from one."""
    if isinstance(data, Network) or not write:
        return study

    from resilience_graph.graph.records import save_study

    saved = save_study(data, study._record(), study._asset_values())
    return dataclasses.replace(study, stale=saved.stale, write_error=saved.write_error)


def weighed(system: System) -> System:
    """Refuse a system in which no decision could matter."""
    if not system.full_service:
        raise ResilienceError("Every asset that counts has weight 0, so nothing can be lost. Check the weights.")
    return system


def region_words(assumptions: Assumptions) -> str | None:
    return str(assumptions.region) if assumptions.region else None


def named(network: Network, rows: Iterable[int]) -> pd.DataFrame:
    """The key, name and class of these assets."""
    return network.assets.iloc[list(rows)][NAMING_COLUMNS].reset_index(drop=True)


def labels(assets: pd.DataFrame) -> list[str]:
    """'Costa Sur (plant:61147)', or the bare key of an asset with no name."""
    names = assets["name"].fillna("")
    return [f"{name} ({key})" if name else key for key, name in zip(assets["key"], names, strict=True)]


def headed(assets: pd.DataFrame, headings: Mapping[str, str]) -> pd.DataFrame:
    """Columns for a person to read: the asset, its class, then those that `headings` renames."""
    shown = assets[list(headings)].rename(columns=headings)
    shown.insert(0, "Class", [name.replace("_", " ") for name in assets["class"]])
    shown.insert(0, "Asset", labels(assets))
    return shown
