"""Reading a file of assets."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from resilience_graph.inputs.options import AssetOptions, checked_options
from resilience_graph.inputs.reading import FileReading, about, open_sheet, write_rejects
from resilience_graph.loaders.assets import Assets, assets_of
from resilience_graph.loaders.sheet import Sheet
from resilience_graph.model.rules import Rules
from resilience_graph.summary import Summary, Table, counted

_SHOWN_ASSETS = 3


@dataclass(frozen=True, eq=False, repr=False)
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

    def _summary(self) -> Summary:
        sources = f"the source {self.sources[0]}" if len(self.sources) == 1 else counted(len(self.sources), "source")
        sentences = [f"{counted(self.loaded, 'asset')} of {sources}; {self.located:,} located."]
        if bounds := self._bounds():
            west, south, east, north = bounds
            sentences.append(
                f"They lie from {_compass(south, 'NS')} to {_compass(north, 'NS')} and from {_compass(west, 'EW')} to "
                f"{_compass(east, 'EW')} (read as {self.crs})."
            )
        classes = self.table["class"].value_counts().rename_axis("Class").reset_index(name="Assets")
        first = self.table.head(_SHOWN_ASSETS).loc[:, "id":"capacity"].dropna(axis="columns", how="all")
        degrees = dict.fromkeys(["Latitude", "Longitude"], ".5f")
        examples = Table("The first assets", first.rename(columns=str.capitalize), degrees)
        return self._summary_with(sentences, [Table("Classes", classes), examples])


def _compass(degrees: float, letters: str) -> str:
    return f"{abs(degrees):.2f}°{letters[degrees < 0]}"


def asset_reading(
    path: str | Path, *, rules: Rules | str | Path | None = None, **options: Unpack[AssetOptions]
) -> AssetReading:
    """Read a file of assets without logging anything."""
    checked = checked_options(options, AssetOptions)
    return sheet_as_assets(open_sheet(path, checked), Path(path), Rules.load(rules), checked)


def sheet_as_assets(sheet: Sheet, path: Path, rules: Rules, options: Any) -> AssetReading:
    with about(path):
        assets = assets_of(sheet, path, list(rules.classes), options)
    return AssetReading(
        **vars(assets), path=path, rejects_file=write_rejects(assets.rejects, path, options.get("rejects"))
    )


def read_assets(
    path: str | Path, *, rules: Rules | str | Path | None = None, **options: Unpack[AssetOptions]
) -> pd.DataFrame:
    """Read a file of assets, in any supported format, as a table.

    The columns are source, id, name, class, latitude, longitude, weight and capacity, then `data_<column>` for the
    file's others. `rules` gives the classes. Guesses that may be wrong, and rows that are set aside, are logged as
    warnings; `check` returns them all.
    """
    reading = asset_reading(path, rules=rules, **options)
    reading.log()
    return reading.table
