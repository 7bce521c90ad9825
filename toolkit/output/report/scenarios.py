"""Each worst set as the report tells it: what fails, and how far the loss spreads at each stage."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.case import Case
from resilience_graph.case.supply import Supply
from resilience_graph.model import DEGRADED_BELOW, Floats, Indices, Status, runs
from resilience_graph.output.report import supplies
from resilience_graph.output.report.numbers import rounded
from resilience_graph.output.report.scene import Scene
from resilience_graph.studies.analyze.findings import Contingency, Finding
from resilience_graph.studies.analyze.result import Analysis
from resilience_graph.studies.analyze.wording import noun
from resilience_graph.words import NOTHING, counted, percent

_MOST_RUNNERS_UP_MAPPED = 50  # each set on the map carries its whole cascade
_AREAS_LISTED = 10
_SLIGHT = 0.001  # the least part that `percent` gives a figure for

Supplies = Mapping[tuple[str, ...], Supply]  # by the keys of what fails


@dataclass(frozen=True)
class Failure:
    """An asset, a group or a strike."""

    label: str
    detail: str
    asset: int | None  # its row in the scene, or its centre's
    place: list[float] | None
    loss: float | None  # if it alone fails, as a part of all service
    group: int | None = None  # its row in the scene's groups, if it is a group or a strike


@dataclass(frozen=True)
class Spread:
    """A cascade. Every array has a row for each stage from 0, which is the first failures alone."""

    assets: Indices  # rows of those that lose any service
    lost: Floats  # a column for each of them
    cause: Indices  # for each of them, the supplier through which it loses most, or -1
    service: Floats
    degraded: Indices  # how many sites of the region are below DEGRADED_BELOW
    by_class: pd.DataFrame  # service; a column for each row of the scene's classes whose loss counts
    by_area: pd.DataFrame  # likewise, for the areas hit hardest, worst first

    def to_dict(self, class_count: int) -> dict[str, Any]:
        levels = {row: column.tolist() for row, column in self.by_class.items()}
        return {
            "assets": self.assets.tolist(),
            "lost": _as_shown(self.lost),
            "cause": self.cause.tolist(),
            "service": self.service.tolist(),
            "degraded": self.degraded.tolist(),
            "byClass": [levels.get(row) for row in range(class_count)],
            "byArea": [{"area": row, "levels": column.tolist()} for row, column in self.by_area.items()],
        }


@dataclass(frozen=True)
class ShownSet:
    scene: Scene
    finding: Finding
    contingency: Contingency
    failures: list[Failure]
    position: int | None  # among the scenarios that the map can show
    spread: Spread | None
    supply: Supply | None

    @property
    def figures(self) -> dict[str, tuple[float, str]]:
        return supplies.figures(self.scene, self.contingency)

    @property
    def remarks(self) -> list[str]:
        """Whether its members matter only together, and whether it rests on a guess."""
        found, together = self.contingency, "Much worse together than one by one."
        if found.together and not found.one_by_one:
            together = "These matter only together."
        return [together] * found.together + [f"Rests on {self.guesses}."] * bool(found.guessed)

    @property
    def guesses(self) -> str:
        return f"guesses about {counted(len(self.contingency.guessed), 'link')}"

    @property
    def on_map(self) -> bool:
        return self.position is not None

    @property
    def title(self) -> str:
        what = counted(len(self.contingency.chosen), noun(self.scene.analysis))
        what += "" if self.finding.status is Status.PROVED else " found"
        return f"Worst {what}" if self.contingency.rank == 1 else f"No. {self.contingency.rank} for {what}"

    def to_dict(self) -> dict[str, Any]:
        failed = self.scene.rows(self.contingency.assets).tolist()
        down = self.scene.case.system.down.tolist() if self.scene.case else []
        return {
            "title": self.title,
            "failures": [vars(each) for each in self.failures],
            "failed": failed + down,
            "cascade": self.spread and self.spread.to_dict(len(self.scene.classes)),
            "figures": [(heading, text) for heading, (_, text) in self.figures.items()],
            "supply": self.scene.case
            and self.supply
            and supplies.for_scripts(self.scene, self.scene.case, self.supply),
        }


def mapped_sets(analysis: Analysis) -> list[Contingency]:
    """The worst for each k is on the map, with as many runners-up as it has room for."""
    last_rank = 1 + _MOST_RUNNERS_UP_MAPPED // len(analysis.results)
    return [each for finding in analysis.results for each in finding.contingencies if each.rank <= last_rank]


def scenarios_of(scene: Scene, after: Supplies) -> list[ShownSet]:
    """Every recorded set."""
    results, shown = scene.analysis.results, mapped_sets(scene.analysis)
    ranking = scene.analysis.ranking if scene.analysis.group_ranking is None else scene.analysis.group_ranking
    ranks = dict(zip(ranking["key"].tolist(), ranking["rank"].tolist(), strict=True))
    scenarios, mapped = [], 0
    for finding in results:
        for each in finding.contingencies:
            on_map = each in shown
            failures = [_failure(scene, key) for key in sorted(each.chosen, key=ranks.__getitem__)]
            supply = after.get(each.assets) if on_map else None
            spread = _spread(scene, scene.case, supply.losses) if supply and scene.case else None
            scenarios.append(ShownSet(scene, finding, each, failures, mapped if on_map else None, spread, supply))
            mapped += on_map
    return scenarios


def _failure(scene: Scene, key: str) -> Failure:
    if scene.groups is None:
        row, group = int(scene.rows([key])[0]), None
        own, details = scene.assets.iloc[row], [scene.between(row)]
        label = own["label"]
    else:
        group = int(scene.groups.index.get_indexer([key])[0])
        own = scene.groups.iloc[group]
        row, label = int(own["centre"]), own["name"]
        what = "All" if np.isnan(own["size"]) else counted(int(own["size"]), "asset")
        details = [what if np.isnan(own["km"]) else f"{what} within {own['km']:g} km"]
    loss = None if np.isnan(own["single_loss"]) else float(own["single_loss"] / scene.analysis.full_service)
    if loss is not None:
        is_estimate = key in scene.analysis.estimated and not scene.analysis._threat.strike_km
        details.append(f"Loss if it alone fails: {'at most ' * is_estimate}{percent(loss)} of {scene.all_service}")
    place = [float(scene.assets[axis].iat[row]) for axis in ("latitude", "longitude")]
    is_placed = row >= 0 and not np.isnan(place[0])
    detail = " · ".join(filter(None, details))
    return Failure(label, detail, row if row >= 0 else None, place if is_placed else None, loss, group)


def _as_shown(lost: Floats) -> list[Any]:
    """So rounded that the scripts show the level that `percent` would, and a slight loss stays a loss."""
    distinct, places = np.unique(lost, return_inverse=True)
    shown = 1 - np.array([round(100 * (1 - each), 1) for each in distinct.tolist()]) / 100
    shown[(distinct > NOTHING) & (distinct < _SLIGHT)] = _SLIGHT / 2
    shown[(distinct > 1 - _SLIGHT) & (distinct < 1 - NOTHING)] = 1 - _SLIGHT / 2
    return rounded(shown[places].reshape(lost.shape), 4)


def _spread(scene: Scene, case: Case, losses: Floats) -> Spread:
    weights = case.system.weights
    hit = np.flatnonzero(losses[-1] > NOTHING)
    inside = (scene.assets["inside"] & (scene.assets["kind"] == "site")).to_numpy()
    by_area = _service_by(scene.assets["area_row"].to_numpy(), losses, weights)
    last_levels = by_area.iloc[-1]
    return Spread(
        assets=hit,
        lost=losses[:, hit],
        cause=_causes(case, losses, hit),
        service=_service_by(np.zeros(len(weights), dtype=np.int64), losses, weights)[0].to_numpy(),
        degraded=(1 - losses[:, inside] < DEGRADED_BELOW).sum(axis=1),
        by_class=_service_by(scene.assets["class_row"].to_numpy(), losses, weights),
        by_area=by_area[last_levels[last_levels < 1].nsmallest(_AREAS_LISTED).index],
    )


def _service_by(part: Indices, losses: Floats, weights: Floats) -> pd.DataFrame:
    """Weighted service by stage, with a column for each part that has any weight. Part -1 is none."""
    totals = np.bincount(part + 1, weights)[1:]
    lost = np.array([np.bincount(part + 1, weights * stage)[1:] for stage in losses])
    weighty = np.flatnonzero(totals)
    return pd.DataFrame(np.clip(1 - lost[:, weighty] / totals[weighty], 0, 1), columns=weighty.tolist())


def _causes(case: Case, losses: Floats, hit: Indices) -> Indices:
    """The supplier that takes most from each asset at the stage when that asset's loss grows most."""
    system = case.system
    edges = runs(system.first_edge, hit)
    owner = np.repeat(np.arange(len(hit)), np.diff(system.first_edge)[hit])
    stage_before = np.diff(losses[:, hit], axis=0).argmax(axis=0)[owner]
    taken = system.share[edges] * losses[stage_before, system.supplier[edges]] * (stage_before >= system.backup[edges])
    taken[losses[0, hit][owner] == 1] = 0  # it failed by itself

    causes = np.full(len(hit), -1, dtype=np.int64)
    rising = np.argsort(taken, kind="stable")[np.count_nonzero(taken == 0) :]
    causes[owner[rising]] = system.supplier[edges[rising]]  # of repeated positions, the last stands
    return causes
