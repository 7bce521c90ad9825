"""Consequences in people: who lives nearest to each asset, and how many go without each service."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.case import MODEL, Assumptions, Case, Data, Source, Threat, source_of
from resilience_graph.case.system import counted_assets
from resilience_graph.errors import ResilienceError, log
from resilience_graph.graph.connection import Graph
from resilience_graph.inputs import catchments as geography
from resilience_graph.inputs.population import read_population
from resilience_graph.inputs.table_options import TableOptions
from resilience_graph.model import Provenance, Region, Settings, Status, checks, public
from resilience_graph.model.network import Lineage, Network, around, assembled, lineage_of, matching
from resilience_graph.model.options import without
from resilience_graph.model.polygons import smallest_holding
from resilience_graph.studies.analyze.study import DEFAULT_K, analyze_case
from resilience_graph.studies.result import ENDING_KEYS, StudyResult, save
from resilience_graph.summary import PERCENT, Chart, Summary, Table
from resilience_graph.words import either, how_many, labels, listed_in_full, option, service_name, spaced

_AREAS_SHOWN = 15
_ELSEWHERE = "(no area)"


class People(StudyResult):
    """People without each service at the last stage. An asset at half its service leaves half its people without."""

    _kind = "people"
    _json_keys = ("failed", "status", "by_service", "by_area", "notes", *ENDING_KEYS)
    _asset_columns = {"people_served": "float"}

    failed: tuple[str, ...]
    status: Status | None  # of the search for the worst set; None if the failures were named
    by_area: pd.DataFrame  # area, service, people, without
    notes: tuple[str, ...]  # what had to be assumed
    network: Network  # with each asset's weight in people
    _served: pd.Series  # people, by asset

    @property
    def by_service(self) -> pd.DataFrame:
        """Columns service, people and without, over all areas."""
        totals = self.by_area.groupby("service", as_index=False)[["people", "without"]].sum()
        return totals.sort_values("without", ascending=False, kind="stable", ignore_index=True)

    def _asset_values(self) -> pd.DataFrame:
        return self._served.to_frame("people_served")

    def _summary(self) -> Summary:
        totals = self.by_service
        which = listed_in_full(labels(self.network.assets[self.network.assets["key"].isin(self.failed)]))
        proof = "" if self.status is None else f", the worst {how_many(len(self.failed), 'failure')} for people"
        proof += f" ({spaced(self.status)})," if self.status else ""
        worst = totals.iloc[0]
        sentence = (
            f"Losing {which}{proof} would leave {worst['without']:,.0f} of {worst['people']:,.0f} people without "
            f"{service_name(worst['service'])}, the service that is hit hardest."
            if round(worst["without"])
            else f"Losing {which}{proof} would leave nobody without a service."
        )
        by_service = totals.set_axis(["Service", "People", "Without it"], axis="columns")
        by_service["Part"] = totals["without"] / totals["people"]
        wide = self.by_area.pivot_table("without", "area", "service", aggfunc="sum", fill_value=0)[totals["service"]]
        wide = wide.loc[wide.sum(axis="columns").nlargest(_AREAS_SHOWN).index].rename_axis("Area").reset_index()
        tables = (
            Table("By service", by_service, {"People": ",.0f", "Without it": ",.0f", "Part": PERCENT}),
            Table("People without each service, in the worst-hit areas", wide, dict.fromkeys(wide.columns, ",.0f")),
        )
        chart = Chart("People without each service", by_service[["Service", "Without it"]], "People", "bar")
        note = "Everyone is taken to use the nearest asset of each service; partial service counts in proportion."
        return Summary(self._titled("People without service"), (sentence,), tables, (chart,), (note, *self.notes))


@public(without(MODEL, "columns"))
def people(
    data: Data,
    population: str | Path,
    *,
    failed: str | Sequence[str] | None = None,
    k: int | None = None,
    column: str | None = None,
    crs: str | None = None,
    layer: str | None = None,
    set_weights: bool = False,
    write: bool = True,
    **options: Any,
) -> People:
    """Count the people, by area, whom failures would leave without each service.

    A region counts the people who live in it, wherever their assets lie.

    Parameters
    ----------
    population : str or Path
        A file of points or polygons, or a raster, with how many live there.
    failed : str or sequence of str, optional
        The assets or classes that fail.
    k : int, optional
        Or else find the k worst failures for people. Default: 5.
    column, crs, layer : str, optional
        The file's column or band of people; its coordinate system, if it declares none; its layer, if it has several.
    set_weights : bool, default False
        Make people the weights of a graph's assets, for every later analysis. Their demand stays as it is.
    """
    assumptions, tables = Assumptions.among(options), TableOptions.among(options)
    if failed and k is not None:
        raise ResilienceError("Name the failed assets or give k, not both.")
    source = source_of(data)
    if set_weights and (assumptions.region or not (write and source.keeps_results)):
        raise ResilienceError(
            f"{option('set_weights', True)} changes a whole graph. Use it with no region, files or "
            f"{either('--no-write', 'write=False')}."
        )
    whole = source.network(None, stages=assumptions.hops)
    residents = read_population(population, tables, column=column, crs=crs, layer=layer)
    points = _homes(source, whole, residents, assumptions.region)
    served = geography.catchments(points, whole.assets, whole.rules)
    weighted = geography.in_people(whole.assets, whole.rules, served, with_unlocated=assumptions.region is None)
    in_people = assembled(weighted, whole.dependencies, whole.rules, Lineage(lineage_of(whole).revision))

    # The region has done its work in choosing the people, and their assets now stand in for it.
    network = around(in_people, in_people.assets["weight"].to_numpy() > 0, assumptions.hops)
    case = Case(network, dataclasses.replace(assumptions, region=None), Threat(outside=True))
    if failed:
        keys, status = tuple(whole.assets["key"][matching(whole, checks.words(failed, "failed"))]), None
    else:
        worst = analyze_case(case.checked(), [checks.whole_number(DEFAULT_K if k is None else k, "k")], Settings())
        if worst.interrupted:
            raise KeyboardInterrupt
        keys, status = worst.results[0].contingencies[0].assets, worst.results[0].status
    by_area = _without_service(case, keys, served)

    revision = lineage_of(whole).revision
    if set_weights and isinstance(data, Graph):
        from resilience_graph.graph import inventory

        weights = in_people.assets.set_index("key")["weight"]
        revision = inventory.set_weights(data, weights, unit="people", expect=revision)
        if "demand" in whole.assets:
            log.warning("Demand stays as it was. To spread it by these people, use [population] in a study file.")
    parameters = {"population": population, "failed": failed, "k": k, "column": column, "crs": crs}
    parameters |= tables.given() | ({"layer": layer} if layer else {})
    provenance = Provenance.now(network, {**parameters, **assumptions.to_dict()})
    study = People(
        failed=keys,
        status=status,
        by_area=by_area,
        notes=case.notes,
        network=in_people,
        _served=served.groupby("asset")["people"].sum(),
        _provenance=dataclasses.replace(provenance, revision=revision),
    )
    return save(study, data, write)


def _homes(source: Source, network: Network, population: pd.DataFrame, region: Region | None) -> pd.DataFrame:
    """Points with people, in the region and within reach of the assets, each with the name of its area."""
    points = geography.homes(population["geometry"].to_numpy(), population["people"].to_numpy())
    points["area"] = population["name"].fillna(_ELSEWHERE).to_numpy()[points["shape"]]
    if len(areas := source.areas()):
        points["area"] = _area_names(points, areas)
    if region:
        points = points[source.outlined(region).contains(points["latitude"], points["longitude"])]
    nobody = f"Nobody in that file lives in the region and near the assets. Check its place and {option('crs')}."
    return geography.within_reach(points, network.assets, network.rules, if_none=nobody)


def _area_names(points: pd.DataFrame, areas: pd.DataFrame) -> np.ndarray:
    """The smallest of the areas that holds each point."""
    names = areas["name"].where(~areas["name"].duplicated(keep=False), areas["name"] + " (" + areas["key"] + ")")
    holder = smallest_holding(areas["geometry"], points["latitude"], points["longitude"])
    return np.array([*names, _ELSEWHERE], dtype=object)[holder]


def _without_service(case: Case, failed: Sequence[str], served: pd.DataFrame) -> pd.DataFrame:
    keys, lost = case.network.assets["key"], case.losses(failed)[-1]
    served = served[served["asset"].isin(keys[counted_assets(case.network, case.assumptions)])]
    served = served.assign(without=served["people"] * served["asset"].map(pd.Series(lost, index=keys)))
    return served.groupby(["area", "service"], as_index=False)[["people", "without"]].sum()
