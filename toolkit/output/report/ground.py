"""The assets, links and areas that a map of the report draws, whatever it then shows on them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.model import Floats, Network, Region, Rules, edges_of
from resilience_graph.model.polygons import smallest_holding
from resilience_graph.output.report import diagram, geography
from resilience_graph.output.report.labels import joined, label_parts
from resilience_graph.output.report.links import Links
from resilience_graph.output.report.numbers import rounded
from resilience_graph.words import capitalised, in_words

_SYMBOL_COUNT = 11  # the shapes in symbols.js


class MapGround:
    """With a `network`, the assets are its own, row for row. Without one there are no links.

    `assets` gains the columns kind, class_row, area_row and label, whose two parts are short_label and about.
    """

    def __init__(
        self, assets: pd.DataFrame, rules: Rules, network: Network | None, areas: pd.DataFrame, region: Region | None
    ) -> None:
        self.rules, self._region = rules, region
        self.classes = [name for name in rules.classes if (assets["class"] == name).any()]
        self.kinds = {name: _kind(name, rules) for name in self.classes}
        class_rows = pd.Index(self.classes).get_indexer(assets["class"])
        assets = assets.assign(class_row=class_rows, kind=assets["class"].map(self.kinds))
        parts = label_parts(assets, areas)
        assets = assets.assign(label=joined(parts), short_label=parts["name"], about=parts["about"])
        self._rows = pd.Index(assets["key"])
        self.links = Links(network) if network is not None and "link" in self.kinds.values() else None
        if self.links:
            assets = self.links.with_midpoints(assets)

        self.schematic = bool(assets["latitude"].isna().all())
        self.unplaced = int((assets["latitude"].isna() & (assets["kind"] == "site")).sum())
        self.edge = geography.western_edge(assets["longitude"].to_numpy())
        places = assets["latitude"].to_numpy(), geography.unwrapped(assets["longitude"].to_numpy(), self.edge)
        self.areas = geography.nearby(areas, *places, self.edge)
        assets["area_row"] = smallest_holding(self.areas["geometry"], *places)
        if self.schematic:
            places = self._diagram(assets, network)
        self.assets = assets.assign(latitude=places[0], longitude=places[1])
        if self.schematic and self.links:
            self.assets = self.links.with_midpoints(self.assets)

    def _diagram(self, assets: pd.DataFrame, network: Network | None) -> tuple[Floats, Floats]:
        if not self.links or network is None:
            return diagram.by_class(assets["class_row"].to_numpy())
        edges, is_point = edges_of(network), (assets["kind"] != "link").to_numpy()
        ties = np.hstack([self.links.ends, [edges.dependant, edges.supplier]])
        ties = ties[:, np.append(is_point, False)[ties].all(axis=0) & (ties[0] != ties[1])]
        places = np.full((2, len(assets)), np.nan)
        if is_point.any():
            places[:, is_point] = diagram.by_ties(int(is_point.sum()), (np.cumsum(is_point) - 1)[ties])
        return places[0], places[1]

    def rows(self, keys: Iterable[str]) -> np.ndarray:
        return self._rows.get_indexer(list(keys))

    def area_name(self, row: int) -> str | None:
        area = self.assets["area_row"].iat[row]
        return None if area < 0 else self.areas["name"].iat[area]

    def to_dict(self) -> dict[str, Any]:
        counts = self.assets["class"].value_counts()
        symbols = _symbols([name for name, kind in self.kinds.items() if kind == "site"])
        return {
            "schematic": self.schematic,
            "classes": [
                {
                    "label": capitalised(in_words(name)),
                    "count": int(counts[name]),
                    "kind": kind,
                    "symbol": symbols.get(name),
                    **self._network_terms(name),
                }
                for name, kind in self.kinds.items()
            ],
            "assets": self._asset_columns(),
            "links": self.links and self.links.to_dict(self.edge),
            "areas": geography.drawn_areas(self.areas),
            "outline": geography.outline(self._region, self.areas, self.edge),
        }

    def _network_terms(self, name: str) -> dict[str, Any]:
        """The network service that a class carries, and the units of its capacity and demand."""
        rule, services = self.rules.classes[name], self.rules.services
        units = {each: services[each].unit or "units" for each in self.rules.network_services}
        return {
            "carries": rule.carries and list(services).index(rule.carries),
            "capacityUnit": units.get(rule.carries or rule.supplies),
            "demandUnit": next((units[each] for each in rule.needs if each in units), None),
        }

    def _asset_columns(self) -> dict[str, Any]:
        assets = self.assets
        about, abouts = pd.factorize(assets["about"])
        return {
            **{name: rounded(assets[name], geography.DECIMALS) for name in ("latitude", "longitude")},
            "inside": rounded(assets["inside"], 0),
            "name": assets["short_label"].tolist(),
            "about": about.tolist(),
            "abouts": abouts.tolist(),
            "class": assets["class_row"].tolist(),
            "area": assets["area_row"].tolist(),
        }


def _kind(name: str, rules: Rules) -> str:
    """'link', 'junction' for a mere meeting of links, or 'site'."""
    rule = rules.classes[name]
    if rule.carries:
        return "link"
    is_needed = any(rule.supplies in other.needs for other in rules.classes.values())
    has_a_part = rule.can_fail or rule.needs or is_needed or rules.services[rule.supplies].reaches_people
    return "site" if has_a_part or not rules.link_classes else "junction"


def _symbols(classes: list[str]) -> dict[str, int]:
    """A built-in class has the same symbol in every report, and the user's own classes take those left over."""
    fixed = {name: symbol for symbol, name in enumerate(Rules.load().classes) if name in classes}
    order = [*range(_SYMBOL_COUNT - 1, -1, -1), *range(_SYMBOL_COUNT, _SYMBOL_COUNT + len(classes))]
    spare = (symbol for symbol in order if symbol not in fixed.values())
    return {name: fixed[name] if name in fixed else next(spare) for name in classes}
