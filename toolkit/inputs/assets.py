"""Reading a file of assets."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from resilience_graph.errors import about
from resilience_graph.inputs.options import ASSETS, AssetOptions, checked_options
from resilience_graph.inputs.other_kinds import other_kind
from resilience_graph.inputs.reading import FileReading, network_pointer, open_sheet, write_rejects
from resilience_graph.loaders.assets import Assets, assets_of
from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.networks.columns import ends_of, holds_lines
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.loaders.text import quoted
from resilience_graph.model import Rules, public
from resilience_graph.summary import Summary, Table
from resilience_graph.words import counted, listed, option, spaced

_SHOWN_ASSETS = 3


class AssetReading(Assets, FileReading):
    """A file's assets in `table`, with what was understood of it and what became of each row."""

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(self.table["source"].unique())

    @property
    def located(self) -> int:
        return int(self.table["latitude"].count())

    def _bounds(self) -> list[float] | None:
        """West, south, east and north."""
        positions = self.table[["longitude", "latitude"]]
        return [*positions.min().tolist(), *positions.max().tolist()] if self.located else None

    def to_dict(self) -> dict[str, Any]:
        return {
            "kind": "assets",
            **super().to_dict(),
            "sources": list(self.sources),
            "asset_count": self.loaded,
            "located": self.located,
            "crs": self.crs,
            "bbox": self._bounds(),
            "classes": self.table["class"].value_counts().to_dict(),
            "unknown_classes": dict(self.unknown_classes),
            "weights_filled": list(self.weights_filled),
        }

    def _whence(self) -> str:
        sources = f"the source {self.sources[0]}" if len(self.sources) == 1 else counted(len(self.sources), "source")
        return f"of {sources}; {self.located:,} located."

    def _extent(self) -> list[str]:
        if not (bounds := self._bounds()):
            return []
        west, south, east, north = bounds
        return [
            f"They lie from {_compass(south, 'NS')} to {_compass(north, 'NS')} and from {_compass(west, 'EW')} to "
            f"{_compass(east, 'EW')} (read as {self.crs})."
        ]

    def _classes(self) -> Table:
        return Table("Classes", self.table["class"].value_counts().rename_axis("Class").reset_index(name="Assets"))

    def _summary(self) -> Summary:
        sentences = [f"{counted(self.loaded, 'asset')} {self._whence()}", *self._extent()]
        first = self.table.head(_SHOWN_ASSETS).loc[:, "id":"capacity"].dropna(axis="columns", how="all")
        degrees = dict.fromkeys(["Latitude", "Longitude"], ".5f")
        examples = Table("The first assets", first.rename(columns=str.capitalize), degrees)
        return self._summary_with(sentences, [self._classes(), examples])


def _compass(degrees: float, letters: str) -> str:
    return f"{abs(degrees):.2f}°{letters[degrees < 0]}"


def asset_reading(
    path: str | Path, sheet: Sheet | None = None, /, *, rules: Rules | str | Path | None = None, **options: Any
) -> AssetReading:
    """Read a file of assets, or its `sheet` if that is open already, without logging anything."""
    path, given = Path(path), checked_options(options, ASSETS)
    sheet = open_sheet(path, given) if sheet is None else sheet
    with about(path):
        assets = _sites(sheet, path, Rules.load(rules), given)
    return AssetReading(**vars(assets), path=path, rejects_file=write_rejects(assets.rejects, path, given))


def _sites(sheet: Sheet, path: Path, rules: Rules, options: Mapping[str, Any]) -> Assets:
    """Read a sheet as assets, and point the way if it seems to hold a network."""
    amounts = ["demand"] * bool(rules.network_services) + ["backup_hours"] * (rules.to_dict()["format"] > 1)
    is_drawn, as_read = holds_lines(sheet), replace(sheet, columns=dict(sheet.columns))
    try:
        assets = assets_of(sheet, path, list(rules.classes), options, amounts)
    except LoadError as error:
        lacks_classes = "class" in str(error) and not (options.get("asset_class") or options.get("class_values"))
        if lacks_classes and (other := other_kind(path, as_read)):
            raise LoadError(f"{other} As a file of assets, {error}") from None
        if not (is_drawn or ends_of(sheet, {})):
            raise
        seems = "drawn lines" if is_drawn else "links"
        raise LoadError(f"it seems to hold {seems}. {network_pointer()} As a file of assets, {error}") from None
    if len(links := assets.table["class"][assets.table["class"].isin(rules.link_classes)]):
        raise LoadError(f"it holds links ({listed(links.unique())}), which need their ends. {network_pointer()}")
    notices = []
    if is_drawn:
        notices.append(
            f"Each line is read as a site at its midpoint. For lines that carry a service: {network_pointer()}"
        )
    elif assets.table["latitude"].isna().all() and ends_of(sheet, {}):
        notices.append(
            f"Each row is read as a site, though it names two ends. If the rows are links: {network_pointer()}"
        )
    if "backup_hours" not in (*amounts, *assets.columns) and (header := sheet.find("backup_hours")):
        use = option("columns", f"backup_hours={header}")
        notices.append(f"The {rules.name} rules count no hours, so {header!r} is kept as text. To use it, give {use}.")
    return replace(assets, notices=(*assets.notices, *notices, *_unlimited(assets, rules)))


def _unlimited(assets: Assets, rules: Rules) -> Iterator[str]:
    """For each network, the sources that have no capacity."""
    for service in rules.network_services:
        classes = [name for name, kind in rules.classes.items() if kind.supplies == service]
        capacities = assets.table["capacity"][assets.table["class"].isin(classes)]
        if not (count := int(capacities.isna().sum())):
            continue
        unit = rules.services[service].unit
        its = f"capacity in {unit}" if unit else "capacity"
        if "capacity" in assets.columns:
            remedy = f"Fill in {quoted(assets.columns['capacity'])}."
        else:
            remedy = f"If a column has the {its}, name it with {option('columns', 'capacity=…')}"
            in_unit = re.compile(rf"(?<![a-z]){re.escape(unit or 'capacity')}(?![a-z])", re.IGNORECASE)
            if likely := [quoted(header) for header in assets.unused_columns if in_unit.search(header)]:
                remedy += f" It may be among {listed(likely, 3)}."
        yield (
            f"With no capacity, {counted(count, 'source')} of {spaced(service)} can supply any amount, which hides "
            f"shortages. {remedy}"
        )


@public(ASSETS)
def read_assets(
    path: str | Path, *, rules: Rules | str | Path | None = None, **options: Unpack[AssetOptions]
) -> pd.DataFrame:
    """Read a file of assets. Doubtful guesses and rows that are set aside are logged; `check` returns them all.

    Returns
    -------
    DataFrame
        source, id, name, class, latitude, longitude, weight and capacity, then `data_<column>` for the file's others.
        Under rules that use them, demand and backup_hours are columns too.
    """
    reading = asset_reading(path, rules=rules, **options)
    reading.log()
    return reading.table
