"""Saved edits on their way back into a draft, where they become loaded data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from resilience_graph.errors import ResilienceError, log
from resilience_graph.graph import stored
from resilience_graph.graph.as_loaded import PROPERTIES
from resilience_graph.graph.differences import among
from resilience_graph.graph.draft import Draft
from resilience_graph.graph.found import is_key
from resilience_graph.graph.hand_edits import INFERRED_FROM, removal_of
from resilience_graph.graph.incoming import Files
from resilience_graph.graph.inspection import MOST_SHARE
from resilience_graph.inputs.saved_edits import SavedEdit, holds_edits, read_edits
from resilience_graph.model import tables
from resilience_graph.words import listed, option, suggest


@dataclass(frozen=True)
class IncomingEdits:
    files: Mapping[Path, Mapping[int, SavedEdit]]

    @classmethod
    def among(cls, files: Files) -> tuple["IncomingEdits", Files]:
        """The files of saved edits, and the others."""
        saved, others = {}, []
        for path, options in files:
            if holds_edits(path):
                saved[path] = read_edits(path)
                if unused := [option(name) for name, value in options.items() if value and name != "rejects"]:
                    log.warning("%s: It holds saved edits, which have no use for %s.", path.name, listed(unused))
            else:
                others.append((path, options))
        return cls(saved), others

    @property
    def sources(self) -> set[str]:
        """Those that they add to."""
        rows = [row for rows in self.files.values() for row in rows.values()]
        added = {row.asset.partition(":")[0] for row in rows if row.hand_edit == "add"}
        return added | {stored.RESTORED for row in rows if row.hand_edit == "depend"}

    def put(self, draft: Draft, *, by_study: bool = False) -> None:
        for path, rows in self.files.items():
            if marked := [line for line, row in rows.items() if row.restore == "no"]:
                log.warning("%s: Line %s is left out, since its restore is no.", path.name, listed(marked))
            _File(path, draft).put({line: row for line, row in rows.items() if row.restore == "yes"})
            if not by_study and any(row.hand_edit != "depend" and row.restore == "yes" for row in rows.values()):
                log.warning(
                    "%s: Its edits to assets last only until those assets' own files are loaded again. To keep them, "
                    "put them in those files, or list this one in your study under [[assets]].",
                    path.name,
                )


@dataclass(frozen=True)
class _File:
    path: Path
    draft: Draft

    def put(self, rows: dict[int, SavedEdit]) -> None:
        added, deleted = ({row.asset for row in rows.values() if row.hand_edit == kind} for kind in ("add", "delete"))
        known = {*self.draft.assets["key"], *filter(is_key, added)} - deleted
        usable = {line: row for line, row in rows.items() if row.asset in known or row.hand_edit == "delete"}
        if lost := sorted({row.asset for line, row in rows.items() if line not in usable}):
            lack = f"The graph has no asset {listed(lost)}. Load the assets, then this file again."
            if not usable:
                raise ResilienceError(f"{self.path}: {lack}")
            log.warning("%s: Some edits are left out. %s", self.path.name, lack)
        self._put_assets({line: row for line, row in usable.items() if row.hand_edit == "set"}, added & known, deleted)
        self._put_dependencies({line: row for line, row in usable.items() if row.hand_edit == "depend"})
        if added or deleted or any(row.property in INFERRED_FROM for row in usable.values()):
            self.draft.infers_again = True

    def _put_assets(self, rows: dict[int, SavedEdit], added: set[str], deleted: set[str]) -> None:
        draft, cells = self.draft, dict[str, dict[str, Any]]()
        for line, row in rows.items():
            cells.setdefault(row.property, {})[row.asset] = self._value(line, row)
        whole = added | deleted
        assets = draft.assets[~among(draft.assets["key"], whole)]
        new = pd.DataFrame({"key": sorted(added), "weight_origin": "class"}, dtype="str")
        new = stored.with_key_parts(stored.with_columns(new, assets))
        assets = stored.with_values(pd.concat([assets, new], ignore_index=True), cells)
        weighed = among(assets["key"], list(cells.get("weight", ())))
        assets["weight_origin"] = assets["weight_origin"].mask(weighed & (assets["weight_origin"] == "class"), "stated")
        self._tell_of_units(assets[weighed], rows)
        surveyed = {answer.link for answers in draft.surveyed.answers.values() for answer in answers}
        if both := sorted(surveyed & {row.asset for row in rows.values()}):
            log.warning("%s: What a survey's sheet states of %s still comes first.", self.path.name, listed(both))
        try:
            draft.assets = tables.standard_assets(assets, draft.rules)
        except ResilienceError as error:
            raise ResilienceError(f"{self.path}: {error}") from None
        if len(halves := assets["key"][assets["latitude"].isna() != assets["longitude"].isna()]):
            raise ResilienceError(f"{self.path}: {listed(halves)} would have half a position. Set both, or neither.")
        draft.speak_for(lambda edit: edit.asset in whole or edit.asset in cells.get(str(edit.property), ()))

    def _tell_of_units(self, assets: pd.DataFrame, rows: dict[int, SavedEdit]) -> None:
        units = dict(zip(assets["key"], assets["weight_unit"].fillna(""), strict=True))
        if other := [row.asset for row in rows.values() if row.property == "weight" and row.unit != units[row.asset]]:
            unit = units[other[0]] or "class weights"
            log.warning(
                "%s: The weight of %s was saved in another unit, and now counts %s.",
                self.path.name,
                listed(other),
                unit,
            )

    def _value(self, line: int, row: SavedEdit) -> Any:
        if row.property not in PROPERTIES:
            raise self._error(line, f"An asset has no property {row.property!r}. {suggest(row.property, PROPERTIES)}")
        kind = stored.TYPES[row.property]
        if kind == "str" or not row.value:
            return row.value or None
        if kind == "float":
            return self._number(line, row)
        if row.value.lower() not in ("true", "false"):
            raise self._error(line, f"The {row.property} of {row.asset} is {row.value!r}. Give true or false.")
        return row.value.lower() == "true"

    def _number(self, line: int, row: SavedEdit) -> float:
        try:
            number = float(row.value)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise self._error(line, f"The {row.property} of {row.asset} is {row.value!r}. Give a number, such as 0.5.")
        return number

    def _put_dependencies(self, rows: dict[int, SavedEdit]) -> None:
        if not rows:
            return
        draft, rules = self.draft, self.draft.rules
        services, totals = [name for name in rules.services if name not in rules.network_services], dict[str, float]()
        stated = {}
        for line, row in rows.items():
            share = self._number(line, row)
            totals[row.asset] = totals.get(row.asset, 0) + share
            if row.service not in services:
                raise self._error(line, f"No service {row.service!r} takes a share. {suggest(row.service, services)}")
            if share < 0 or totals[row.asset] > MOST_SHARE:
                raise self._error(
                    line, f"The shares of {row.asset} must be 0 or more, and sum to 1 at most. Correct them."
                )
            if row.asset == row.supplier or (row.asset, row.supplier, row.service) in stated:
                raise self._error(
                    line, f"{row.asset} cannot depend on itself, or twice on one supplier. Remove the row."
                )
            stated[row.asset, row.supplier, row.service] = share
        table = pd.DataFrame(
            [(stored.RESTORED, *edge, share) for edge, share in stated.items()], columns=stored.STATED_COLUMNS[:5]
        )
        earlier = draft.stated[
            (draft.stated["source"] == stored.RESTORED) & ~among(draft.stated["asset"], list(totals))
        ]
        draft.put_stated(pd.concat([earlier, stored.standard_rows(table)]))
        log.info(
            "%s: The dependencies of %s are now fixed, whatever is inferred or stated elsewhere, until you run %s.",
            self.path.name,
            listed(totals),
            removal_of(stored.RESTORED),
        )

    def _error(self, line: int, words: str) -> ResilienceError:
        return ResilienceError(f"{self.path}, line {line}: {words}")
