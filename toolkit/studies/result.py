"""The base of every study's result, and the one way that results reach the graph."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar

import pandas as pd

from resilience_graph.case import Assumptions, Data, Threat, source_of
from resilience_graph.errors import ResilienceError, log
from resilience_graph.model import Network
from resilience_graph.model.notices import take_warnings
from resilience_graph.model.record import Provenance, Record, compact_json
from resilience_graph.summary import Outcome, plain
from resilience_graph.words import labels, spaced

ENDING_KEYS = ("region", "interrupted", "stale", "write_error")
NAMING_COLUMNS = ["key", "name", "class"]


class StudyResult(Outcome):
    """What the result of every study has."""

    _kind: ClassVar[str]  # its command's name
    _json_keys: ClassVar[Sequence[str]]  # the attributes that `to_dict` gives, beside the provenance
    _asset_columns: ClassVar[Mapping[str, str]] = {}  # the dtype of each property that it writes on assets and exports
    _: dataclasses.KW_ONLY
    interrupted: bool = False  # Ctrl-C stopped it, and this is what it had finished
    stale: bool = False  # the graph's data has changed since it was read
    write_error: str | None = None  # why the graph could not take it
    _provenance: Provenance
    _warnings: tuple[str, ...] = ()  # as they were logged while it was made

    @property
    def id(self) -> str:
        """What the graph records it under."""
        return self._provenance.id

    @property
    def region(self) -> str | None:
        """In words, such as "in San Juan"."""
        return self._provenance.region

    @property
    def parameters(self) -> Mapping[str, Any]:
        """The keyword arguments that it ran with."""
        return self._provenance.parameters

    def to_dict(self) -> dict[str, Any]:
        return plain({name: getattr(self, name) for name in self._json_keys}) | self._provenance.to_dict()

    @cached_property
    def _assumptions(self) -> Assumptions:
        return Assumptions.among(self.parameters)

    @cached_property
    def _threat(self) -> Threat:
        return Threat.among(self.parameters)

    def _titled(self, words: str) -> str:
        return f"{words} {self.region or ''}".strip()

    def _asset_values(self) -> pd.DataFrame:
        """The `_asset_columns`, indexed by key."""
        return pd.DataFrame()

    def _stored_json(self) -> dict[str, Any]:
        return self.to_dict()

    def _records(self) -> list[Record]:
        """What the graph is to keep: by default, a :Study node with the JSON and the summary."""
        values = self._asset_values()[list(self._asset_columns)]
        return [dataclasses.replace(self._as_record(), asset_values=values)]

    def _as_record(self) -> Record:
        """As a report would read it back."""
        properties = {"result": compact_json(self._stored_json()), "summary": self._summary().to_json()}
        return Record(self._kind, self._provenance, properties, self.stale).completed(self._warnings)

    def _with_warnings(self) -> Self:
        warnings = tuple(dict.fromkeys([*self._warnings, *take_warnings()]))
        return self if warnings == self._warnings else dataclasses.replace(self, _warnings=warnings)

    def _as_saved(self, *, stale: bool) -> Self:
        return dataclasses.replace(self, stale=stale)


SomeResult = TypeVar("SomeResult", bound=StudyResult)


def save(result: SomeResult, data: Data, write: bool = True) -> SomeResult:
    """Write a result to the graph that it came from, if any. A failed write warns, and never costs the answer."""
    source, result = source_of(data), result._with_warnings()
    if not (write and source.keeps_results and (records := result._records())):
        return result
    try:
        stale = source.save([record.completed(result._warnings) for record in records])
    except ResilienceError as error:
        log.warning("The results stand, but could not be written to the graph. %s", error)
        return dataclasses.replace(result, write_error=str(error))
    if stale:
        log.warning("The graph changed meanwhile, so %s is stale, and no asset was touched. Run it again.", result.id)
    return result._as_saved(stale=stale)


def named(network: Network, rows: Iterable[int]) -> pd.DataFrame:
    """The key, name and class of these assets."""
    return network.assets.iloc[list(rows)][NAMING_COLUMNS].reset_index(drop=True)


def headed(assets: pd.DataFrame, headings: Mapping[str, str]) -> pd.DataFrame:
    """Columns for a person to read: the asset, its class, then those that `headings` renames."""
    shown = assets[list(headings)].rename(columns=headings)
    shown.insert(0, "Class", [spaced(name) for name in assets["class"]])
    shown.insert(0, "Asset", labels(assets))
    return shown
