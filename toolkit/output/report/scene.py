"""The assets, links and areas that a report shows."""

from collections.abc import Iterable, Sequence
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd

from resilience_graph.model.analysis import Analysis
from resilience_graph.model.region import Region
from resilience_graph.model.rules import Rules
from resilience_graph.output.replay import Replay
from resilience_graph.output.report import geography

_ACRONYMS = {"ems": "EMS"}
_SYMBOL_COUNT = 11  # the shapes in symbols.js


def in_words(name: str) -> str:
    """A class or a service, as it stands inside a sentence."""
    return " ".join(_ACRONYMS.get(word, word) for word in name.split("_"))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def rounded(values: Any, decimals: int) -> list[Any]:
    """Numbers fit for JSON, quickly: a report can hold millions. Whole ones lose their '.0'."""
    numbers = np.asarray(values, dtype=float).round(decimals)
    shown = numbers.astype(object)
    whole = numbers == np.floor(numbers)
    shown[whole] = numbers[whole].astype(np.int64)
    shown[np.isnan(numbers)] = None
    return shown.tolist()


class Scene:
    """Everything comes from the analysis's own record if the data has changed since (`replay` is None).

    `assets` has the network's columns, the ranking's, and label, class_row and area_row.
    """

    def __init__(self, analysis: Analysis, replay: Replay | None, areas: pd.DataFrame) -> None:
        self.analysis, self.replay = analysis, replay
        self.rules = analysis._provenance.rules
        assets = _ranked_assets(analysis, replay)
        self.classes = [name for name in self.rules.classes if (assets["class"] == name).any()]
        assets["class_row"] = pd.Index(self.classes).get_indexer(assets["class"])
        self._rows = pd.Index(assets["key"])

        self.schematic = bool(assets["latitude"].isna().all())
        self.unplaced = int(assets["latitude"].isna().sum())
        self._edge = geography.western_edge(assets["longitude"].to_numpy())
        places = assets["latitude"].to_numpy(), geography.unwrapped(assets["longitude"].to_numpy(), self._edge)
        self.areas = geography.nearby(areas, *places, self._edge)
        assets["area_row"] = geography.containing(self.areas, *places)
        if self.schematic:
            places = geography.diagram(assets["class_row"].to_numpy())
        self.assets = assets.assign(latitude=places[0], longitude=places[1], label=_labels(assets))

    def rows(self, keys: Iterable[str]) -> np.ndarray:
        return self._rows.get_indexer(list(keys))

    def area_name(self, row: int) -> str | None:
        area = self.assets["area_row"].iat[row]
        return None if area < 0 else self.areas["name"].iat[area]

    def name_groups(self, keys: Sequence[str]) -> tuple[np.ndarray, list[str]]:
        """The row of each group's centre, or -1, and its name. A key ends in its centre's source and id."""
        rows = self.rows(":".join(map(unquote, key.split("/")[-2:])) for key in keys)
        labels = self.assets["label"].to_numpy()[rows]
        names = [f"Around {label}" if row >= 0 else key for key, row, label in zip(keys, rows, labels, strict=True)]
        return rows, names

    def to_dict(self) -> dict[str, Any]:
        region = self.analysis.parameters.get("region")
        groups = self.analysis.group_ranking
        counts = self.assets["class"].value_counts()
        return {
            "stages": self.analysis.stages,
            "strikeKm": self.analysis.parameters.get("strike_km"),
            "schematic": self.schematic,
            "classes": [
                {"label": capitalised(in_words(name)), "count": int(counts[name]), "symbol": symbol}
                for name, symbol in _symbols(self.classes).items()
            ],
            "services": [in_words(name) for name in self.rules.services],
            "assets": self._asset_columns(),
            "links": self.replay and _links(self.replay),
            "groups": None if groups is None else self._group_columns(groups),
            "areas": geography.drawn_areas(self.areas),
            "outline": geography.outline(region and Region.from_dict(region), self.areas, self._edge),
        }

    def _group_columns(self, groups: pd.DataFrame) -> dict[str, Any]:
        centres, names = self.name_groups(groups["key"].tolist())
        return {**_ranks(groups), "name": names, "centre": centres.tolist(), "size": groups["size"].tolist()}

    def _asset_columns(self) -> dict[str, Any]:
        assets = self.assets
        return {
            **_ranks(assets),
            **{name: rounded(assets[name], geography.DECIMALS) for name in ("latitude", "longitude")},
            **{name: rounded(assets[name], 3) for name in ("weight", "capacity", "inside")},
            "name": assets["label"].tolist(),
            "class": assets["class_row"].tolist(),
            "area": assets["area_row"].tolist(),
        }


def _ranked_assets(analysis: Analysis, replay: Replay | None) -> pd.DataFrame:
    if replay is None:
        places = {name: analysis._snapshot[name].to_numpy(dtype=float) for name in ("latitude", "longitude")}
        return analysis.ranking.assign(**places, capacity=np.nan, inside=True)
    ranks = analysis.ranking[["key", "rank", "single_loss", "worst_set_sizes"]]
    own_columns = replay.network.assets.drop(columns=ranks.columns[1:], errors="ignore")
    return own_columns.merge(ranks, on="key", how="left")


def _labels(assets: pd.DataFrame) -> pd.Series:
    """An asset with no name goes by its class and id, and one whose name is not its own alone adds its id."""
    kinds = assets["class"].map({name: capitalised(in_words(name)) for name in assets["class"].unique()})
    names = assets["name"].astype("str").fillna("")
    ids = assets["key"].str.partition(":")[2]
    labels = names.where(~names.duplicated(keep=False), names + " (" + ids + ")")
    return labels.where(names.str.strip() != "", kinds + " " + ids)


def _symbols(classes: list[str]) -> dict[str, int]:
    """A built-in class has the same symbol in every report, and the user's own classes take those left over."""
    fixed = {name: symbol for symbol, name in enumerate(Rules.load().classes) if name in classes}
    order = [*range(_SYMBOL_COUNT - 1, -1, -1), *range(_SYMBOL_COUNT, _SYMBOL_COUNT + len(classes))]
    spare = (symbol for symbol in order if symbol not in fixed.values())
    return {name: fixed[name] if name in fixed else next(spare) for name in classes}


def _ranks(ranking: pd.DataFrame) -> dict[str, Any]:
    sizes = enumerate(ranking["worst_set_sizes"])
    return {
        "key": ranking["key"].tolist(),
        "rank": rounded(ranking["rank"], 0),
        "loss": rounded(ranking["single_loss"], 2),
        "worstSets": {row: list(map(int, ks)) for row, ks in sizes if not isinstance(ks, float) and len(ks)},
    }


def _links(replay: Replay) -> dict[str, Any]:
    """Asset f's links are first[f]:first[f + 1]."""
    system = replay.system
    return {
        "first": system.first_edge.tolist(),
        "supplier": system.supplier.tolist(),
        "service": system.service.tolist(),
        "share": rounded(system.share, 3),
        "inferred": rounded(replay.network.dependencies["origin"] == "inferred", 0),
    }
