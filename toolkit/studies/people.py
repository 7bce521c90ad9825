"""Consequences in people: who lives nearest to each asset, and how many go without each service."""

import dataclasses
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
import shapely

from resilience_graph.cascade.closed_form import Cascade
from resilience_graph.errors import ResilienceError, listed
from resilience_graph.inference import population as geography
from resilience_graph.inputs.population import read_population
from resilience_graph.model import checks
from resilience_graph.model.assumptions import Assumptions, ModelOptions, build_system, counted_assets
from resilience_graph.model.network import Network
from resilience_graph.model.record import Provenance
from resilience_graph.model.region import Region
from resilience_graph.model.result import Settings, Status
from resilience_graph.model.threat import Threat
from resilience_graph.studies.analyze import DEFAULT_K, analyze_network, was_interrupted
from resilience_graph.studies.recorded import Study, kept, labels, region_words
from resilience_graph.studies.scope import Data, network_for
from resilience_graph.summary import Chart, Summary, Table, counted

log = logging.getLogger(__name__)

_FURTHEST_KM = 100  # people further than this from every asset belong to another inventory
_AREAS_SHOWN = 15
_ELSEWHERE = "(no area)"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class People(Study):
    """People without each service at the last stage. An asset at half its service leaves half its people without."""

    _kind = "people"

    failed: tuple[str, ...]
    status: Status | None  # of the search for the worst set; None if the failures were named
    by_area: pd.DataFrame  # area, service, people, without
    network: Network  # with each asset's weight in people
    _served: pd.Series  # people, by asset

    @property
    def by_service(self) -> pd.DataFrame:
        """Columns service, people and without, over all areas."""
        totals = self.by_area.groupby("service", as_index=False)[["people", "without"]].sum()
        return totals.sort_values("without", ascending=False, kind="stable", ignore_index=True)

    def _findings(self) -> dict[str, Any]:
        return {"failed": self.failed, "status": self.status, "by_service": self.by_service, "by_area": self.by_area}

    def _asset_values(self) -> pd.DataFrame:
        return self._served.to_frame("people_served")

    def _summary(self) -> Summary:
        totals = self.by_service
        which = listed(labels(self.network.assets[self.network.assets["key"].isin(self.failed)]))
        proof = "" if self.status is None else f", the worst {counted(len(self.failed), 'failure')} for people"
        proof += f" ({self.status.replace('_', ' ')})," if self.status else ""
        worst = totals.iloc[0]
        sentence = (
            f"Losing {which}{proof} would leave {worst['without']:,.0f} of {worst['people']:,.0f} people without "
            f"{worst['service']}, the service that is hit hardest."
        )
        by_service = totals.set_axis(["Service", "People", "Without it"], axis="columns")
        by_service["Part"] = totals["without"] / totals["people"]
        wide = self.by_area.pivot_table("without", "area", "service", aggfunc="sum", fill_value=0)[totals["service"]]
        wide = wide.loc[wide.sum(axis="columns").nlargest(_AREAS_SHOWN).index].rename_axis("Area").reset_index()
        tables = (
            Table("By service", by_service, {"People": ",.0f", "Without it": ",.0f", "Part": ".1%"}),
            Table("People without each service, in the worst-hit areas", wide, dict.fromkeys(wide.columns, ",.0f")),
        )
        chart = Chart("People without each service", by_service[["Service", "Without it"]], "People", "bar")
        note = "Everyone is taken to use the nearest asset of each service; partial service counts in proportion."
        return Summary(self._titled("People without service"), (sentence,), tables, (chart,), (note,))


def people(
    data: Data,
    population: str | Path,
    *,
    failed: str | Sequence[str] | None = None,
    k: int | None = None,
    column: str | None = None,
    crs: str | None = None,
    set_weights: bool = False,
    write: bool = True,
    **options: Unpack[ModelOptions],
) -> People:
    """Count the people, by area, whom `failed` would leave without each service; or else the k worst failures for them.

    `population` is a file of points or polygons. A region counts the people who live in it, wherever their assets lie.
    `set_weights` makes people the weights of a graph's assets, for every later analysis.
    """
    assumptions = Assumptions.of(options)
    if failed and k is not None:
        raise ResilienceError("Name the failed assets or give k, not both.")
    if set_weights and (assumptions.region or not write or isinstance(data, Network)):
        raise ResilienceError("--set-weights changes a whole graph. Use it with no region, files or --no-write.")
    whole = network_for(data, Assumptions())
    points = _homes(data, whole, read_population(population, column=column, crs=crs), assumptions.region)
    served = geography.catchments(points, whole.assets, whole.rules)
    weighed = _weighed(whole, served, with_unlocated=assumptions.region is None)

    # The region has done its work in choosing the people, and their assets now stand in for it.
    model = dataclasses.replace(assumptions, region=None)
    network = weighed._around(weighed.assets["weight"].to_numpy() > 0, model.stages)
    if failed:
        keys, status = tuple(whole.assets["key"][whole._matching(checks.words(failed, "failed"))]), None
    else:
        keys, status = _worst_for_people(network, model, checks.whole_number(DEFAULT_K if k is None else k, "k"))
    by_area = _without_service(network, model, keys, served)

    revision = whole._revision
    if set_weights and not isinstance(data, Network):
        from resilience_graph.graph import inventory

        revision = inventory.set_weights(
            data, weighed.assets.set_index("key")["weight"], unit="people", expect=revision
        )
    parameters = {"population": population, "failed": failed, "k": k, "column": column, "crs": crs}
    provenance = Provenance.now(network, {**parameters, **assumptions.to_dict()})
    study = People(
        failed=keys,
        status=status,
        by_area=by_area,
        network=weighed,
        region=region_words(assumptions),
        _served=served.groupby("asset")["people"].sum(),
        _provenance=dataclasses.replace(provenance, revision=revision),
    )
    return kept(study, data, write)


def _homes(data: Data, network: Network, population: pd.DataFrame, region: Region | None) -> pd.DataFrame:
    """Points with people, in the region and within reach of the assets, each with the name of its area."""
    if network.assets["latitude"].isna().all() or not geography.serves_people(network.assets, network.rules):
        raise ResilienceError("No asset that serves people has a position, so none is nearest to anyone. Load some.")
    points = geography.homes(population["geometry"].to_numpy(), population["people"].to_numpy())
    points["area"] = population["name"].fillna(_ELSEWHERE).to_numpy()[points["shape"]]
    if not isinstance(data, Network):
        from resilience_graph.graph.regions import find_area, read_areas

        points["area"] = _area_names(points, read_areas(data))
        if region and region.kind == "area":
            region = Region.within(find_area(data, region.name))
    if region:
        points = points[region.contains(points["latitude"], points["longitude"])]
    far = geography.km_to_nearest(points, network.assets) > _FURTHEST_KM
    if not points["people"][~far].sum():
        raise ResilienceError("Nobody in that file lives in the region and near the assets. Check its place and --crs.")
    if far.any():
        left_out = f"{points['people'][far].sum():,.0f}"
        log.warning("%s people live over %d km from every asset, and are left out.", left_out, _FURTHEST_KM)
    return points[~far]


def _area_names(points: pd.DataFrame, areas: pd.DataFrame) -> pd.Series:
    """The smallest loaded area that holds each point; the file's own names if no area is loaded."""
    if areas.empty:
        return points["area"]
    areas = areas.take(np.argsort(-shapely.area(areas["geometry"].to_numpy()), kind="stable"))
    labels = areas["name"].where(~areas["name"].duplicated(keep=False), areas["name"] + " (" + areas["key"] + ")")
    tree = shapely.STRtree(shapely.points(points["longitude"], points["latitude"]))
    area, point = tree.query(areas["geometry"].to_numpy(), predicate="intersects")
    smallest = pd.Series(area).groupby(point).max()
    names = np.full(len(points), _ELSEWHERE, dtype=object)
    names[smallest.index] = labels.to_numpy()[smallest]
    return pd.Series(names, index=points.index)


def _weighed(network: Network, served: pd.DataFrame, *, with_unlocated: bool) -> Network:
    """The network with weights in people. An asset with no position takes the median of its class."""
    assets = network.assets
    weights = assets["key"].map(served.groupby("asset")["people"].sum()).fillna(0.0)
    unlocated = assets["latitude"].isna() & np.any([*geography.serves_people(assets, network.rules).values()], axis=0)
    if with_unlocated and unlocated.any():
        known = weights.where(weights > 0)
        weights[unlocated] = known.groupby(assets["class"]).transform("median").fillna(known.median())[unlocated]
        log.warning("With no position, %s take the median people of their class.", listed(assets["key"][unlocated]))
    weighed = assets.assign(weight=weights, weight_unit="people")
    return Network._of(weighed, network.dependencies, network.rules, network._revision)


def _worst_for_people(network: Network, model: Assumptions, k: int) -> tuple[tuple[str, ...], Status]:
    analysis = analyze_network(network, model, Threat(outside=True), [k], Settings())
    if was_interrupted(analysis):
        raise KeyboardInterrupt
    return analysis.results[0].contingencies[0].assets, analysis.results[0].status


def _without_service(network: Network, model: Assumptions, failed: Sequence[str], served: pd.DataFrame) -> pd.DataFrame:
    keys = network.assets["key"]
    lost = Cascade(build_system(network, model)).losses(np.flatnonzero(keys.isin(failed)))[-1]
    served = served[served["asset"].isin(keys[counted_assets(network, model)])]
    served = served.assign(without=served["people"] * served["asset"].map(pd.Series(lost, index=keys)))
    return served.groupby(["area", "service"], as_index=False)[["people", "without"]].sum()
