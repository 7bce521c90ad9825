"""Files and tables on their way into a draft. Each is read and checked before the graph is locked."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from resilience_graph.errors import ResilienceError, log
from resilience_graph.graph import links, stored
from resilience_graph.graph.differences import among
from resilience_graph.graph.draft import Draft, checked_assets
from resilience_graph.graph.editions import refuse_repeats, warn_of_repeated_areas
from resilience_graph.inputs.areas import read_areas
from resilience_graph.inputs.assets import AssetReading, asset_reading
from resilience_graph.inputs.dependencies import DependencyReading, dependency_reading
from resilience_graph.inputs.survey_sheet import SheetReading
from resilience_graph.model import Rules, tables
from resilience_graph.words import command, listed

Paths: TypeAlias = str | Path | Iterable[str | Path]
Files: TypeAlias = Iterable[tuple[Path, Mapping[str, Any]]]  # each with its reading options

_NOT_DATA = {*tables.ASSET_COLUMNS, "weight_unit", "weight_origin", "inside", "backup_hours"}


def files_of(paths: Paths, options: Mapping[str, Any]) -> Files:
    several = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    if not several or not all(isinstance(path, str | PathLike) for path in several):
        raise ResilienceError("Give the path of a file, or a list of paths.")
    return [(Path(path), options) for path in several]  # type: ignore[arg-type]


@dataclass(frozen=True)
class IncomingAssets:
    table: pd.DataFrame
    readings: Sequence[AssetReading]
    unnamed: dict[str, str]  # sources that the user did not name → where they came from

    @classmethod
    def of_files(cls, files: Files, rules: Rules) -> "IncomingAssets":
        readings = [asset_reading(path, rules=rules, **options) for path, options in files]
        for reading in readings:
            reading.log()
        return cls.of_readings(readings, rules)

    @classmethod
    def of_readings(cls, readings: Sequence[AssetReading], rules: Rules) -> "IncomingAssets":
        table = pd.concat([pd.DataFrame(columns=["source", "id", "class"], dtype="str"), *(r.table for r in readings)])
        unnamed = {reading.source: reading.path.name for reading in readings if not reading.source_named}
        return cls(checked_assets(table.reset_index(drop=True), rules), readings, unnamed)

    @classmethod
    def of_table(cls, table: pd.DataFrame, rules: Rules, options: Mapping[str, Any]) -> "IncomingAssets":
        """A table like that of `read_assets`. Its other columns become text, as a file's do."""
        given = _table_options(table, options, {"source": "source", "asset_class": "class"})
        ours = _NOT_DATA
        if rules.network_services:
            table, ours = table.drop(columns="demand_origin", errors="ignore"), {*ours, *tables.EXTRA_COLUMNS}
        others = [name for name in table if name not in ours]
        table = table.assign(**given).astype(dict.fromkeys(others, "str")).reset_index(drop=True)
        table = table.rename(columns={name: "data_" + str(name).removeprefix("data_") for name in others})
        _refuse_repeated_columns(table)
        assets = checked_assets(table, rules)
        for source in assets["source"].unique():
            _check_source(source)
        if len(halves := assets["key"][assets["latitude"].isna() != assets["longitude"].isna()]):
            raise ResilienceError(f"{listed(halves)} has only one of latitude and longitude. Give both or neither.")
        return cls(assets, [], {} if "source" in table or "key" in table else {"assets": "the table"})

    def put(self, draft: Draft, *, replace: bool) -> None:
        known = draft.assets
        draft.put_assets(self.table)
        if replace:
            self._drop_others(draft)
        if self.table["class"].isin(draft.rules.link_classes).any():
            self._find_ends(draft)
        # Against the other sources as they will be, those that arrive with it included.
        waiting = set(self.unnamed) - set(known["source"].unique())
        for source in [source for source in self.unnamed if source in waiting]:
            others = draft.assets[~draft.assets["source"].isin(list(waiting))]
            refuse_repeats(self.table[self.table["source"] == source], others, self.unnamed[source])
            waiting.remove(source)

    def _find_ends(self, draft: Draft) -> None:
        """A link may come to wait for an end, but one that arrives without it has a mistake."""
        assets = draft.assets.reset_index(drop=True)
        arriving = among(assets["key"], self.table["key"])
        links.check_links(assets[arriving], draft.rules, new_rules=False)
        others = assets["class"].isin(draft.rules.link_classes).to_numpy() & ~arriving
        draft.assets = pd.concat([tables.with_keyed_ends(assets[~others], draft.rules), assets[others]])

    def _drop_others(self, draft: Draft) -> None:
        unsure = set()
        for reading in self.readings:
            if reading.partial:
                unsure |= set(reading.sources)
                log.warning("%s: No asset is removed, since the file seems to be only a part.", reading.path.name)
            elif reading.set_aside_unknown:
                unsure |= set(reading.sources)
                log.warning(
                    "%s: No asset is removed, since a row that was set aside could be any of them. Mend it first.",
                    reading.path.name,
                )
        set_aside = [key for reading in self.readings for key in reading.set_aside_keys]
        sources = set(self.table["source"].unique()) - unsure
        # A file of sites does not speak for the links that share its source.
        networks = self.table["source"][self.table["class"].isin(draft.rules.link_classes)].unique()
        spared = draft.assets["class"].isin(draft.rules.link_classes) & ~draft.assets["source"].isin(networks)
        draft.drop_assets(sources, but=[*self.table["key"], *set_aside, *draft.assets["key"][spared]])


@dataclass(frozen=True)
class IncomingDependencies:
    readings: list[DependencyReading]
    table: pd.DataFrame | None = None

    @classmethod
    def of_files(cls, files: Files) -> "IncomingDependencies":
        readings = [dependency_reading(path, **options) for path, options in files]
        for reading in readings:
            reading.log()
        return cls(readings)

    @classmethod
    def of_table(cls, table: pd.DataFrame, options: Mapping[str, Any]) -> "IncomingDependencies":
        given = {"source": "dependencies"} | _table_options(table, options, {"source": "source", "service": "service"})
        _check_source(given["source"])
        return cls([], table.assign(**given).reset_index(drop=True))

    def put(self, draft: Draft) -> None:
        if not self.readings and self.table is None:
            return
        if draft.assets.empty:
            raise ResilienceError(
                f"The graph has no assets for dependencies to join. Run {command('load', 'FILE')} first."
            )
        assets = draft.assets.sort_values("key", ignore_index=True)
        rows = [reading.resolved(assets).assign(source=reading.source) for reading in self.readings]
        for reading in self.readings:
            reading.check_services(draft.rules)
        if self.table is not None:
            table = tables.with_one_name_each(self.table, assets)
            checked = tables.standard_stated(table, assets, draft.rules).drop(columns="service")
            rows.append(table.assign(**checked))  # a service that was left out stays left out
        sheets = [reading for reading in self.readings if isinstance(reading, SheetReading)]
        draft.surveyed.put(sheets, assets, draft.stated)
        draft.stated = draft.stated[~draft.stated["source"].isin([each.source for each in sheets])]  # one may have none
        draft.put_stated(pd.concat(map(stored.standard_rows, rows)))


@dataclass(frozen=True)
class IncomingAreas:
    tables: list[pd.DataFrame]

    @classmethod
    def of_files(cls, files: Files) -> "IncomingAreas":
        return cls([_stored_form(read_areas(path, **options)) for path, options in files])

    def put(self, draft: Draft, *, replace: bool) -> None:
        if not self.tables:
            return
        areas = pd.concat(self.tables)
        if len(twice := areas[areas["key"].duplicated()]):
            source, area = twice[["source", "id"]].iloc[0]
            raise ResilienceError(
                f"The source {source} has two areas with the id {area!r}. Give each file its own source."
            )
        new = areas["key"][~among(areas["key"], draft.areas["key"])]
        draft.put_areas(areas)
        if replace:
            draft.drop_areas(set(areas["source"]), but=areas["key"])
        # Against the other areas as they will be, those of earlier files included.
        for source, own in areas[among(areas["key"], new)].groupby("source", sort=False):
            waiting = [*new, *areas["key"][areas["source"] == source]]
            holds_more = any((table["source"] == source).any() for table in (draft.assets, draft.stated))
            holds_more = holds_more or (draft.areas["source"] == source).sum() > len(own)
            warn_of_repeated_areas(own, draft.areas[~among(draft.areas["key"], waiting)], holds_more=bool(holds_more))
            new = new[~among(new, own["key"])]


def _stored_form(areas: pd.DataFrame) -> pd.DataFrame:
    import shapely

    table = areas[["source", "id", "name"]].astype("str")
    keys = [stored.node_key("area", *parts) for parts in zip(table["source"], table["id"], strict=True)]
    outlines = shapely.to_wkb(areas["geometry"].to_numpy(), output_dimension=2, byte_order=1)
    return table.assign(key=keys, wkb=outlines)


def _table_options(table: pd.DataFrame, options: Mapping[str, Any], columns: Mapping[str, str]) -> dict[str, Any]:
    """The columns that these options fill. The other options are about reading files."""
    given = {name: value for name, value in options.items() if value is not None}
    if others := given.keys() - columns.keys():
        raise ResilienceError(f"A table takes the options {listed(columns)}, but not {listed(sorted(others))}.")
    if table.empty:
        raise ResilienceError("The table has no rows. To take a source out of the graph, use remove.")
    _refuse_repeated_columns(table)
    return {columns[name]: value for name, value in given.items()}


def _refuse_repeated_columns(table: pd.DataFrame) -> None:
    if len(twice := table.columns[table.columns.duplicated()]):
        raise ResilienceError(f"The table has the column {listed(twice)} twice. Keep one.")


def _check_source(source: object) -> None:
    if not isinstance(source, str) or not source.strip() or ":" in source:
        raise ResilienceError(f"{source!r} cannot name a source. Give some text with no colon.")
