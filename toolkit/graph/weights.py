"""Weights and demand that no file gave: those that a command assigned, and those of a study's population."""

from pathlib import Path

import numpy as np
import pandas as pd

from resilience_graph.errors import ResilienceError, log
from resilience_graph.graph import stored
from resilience_graph.graph.draft import Draft
from resilience_graph.graph.stored import WORKED_OUT
from resilience_graph.inputs.population import PopulationOptions, with_population
from resilience_graph.model import tables
from resilience_graph.words import command, counted, listed, option

_POPULATION = "population"


def assign(
    draft: Draft, weights: pd.Series, unit: str, demand: pd.Series | None = None, *, origin: str = "assigned"
) -> None:
    """Both are indexed by key. A missing demand takes the asset's away."""
    assets = draft.assets.set_index("key")
    if len(unknown := weights.index.union([] if demand is None else demand.index).difference(assets.index)):
        raise ResilienceError(f"The graph no longer has {listed(unknown)}. Run the command again.")
    assets.loc[weights.index, "weight"] = weights.astype(float)
    assets.loc[weights.index, ["weight_origin", "weight_unit"]] = origin, unit
    if demand is not None and len(demand):
        if not draft.rules.network_services:
            raise ResilienceError(
                f"Demand is for network services, and the {draft.rules.name} rules have none. Use the lifelines rules."
            )
        assets = stored.with_columns(assets, ["demand", "demand_origin"])
        assets.loc[demand.index, "demand"] = demand.astype(float)
        assets.loc[demand.index, "demand_origin"] = origin
        assets["demand_origin"] = assets["demand_origin"].where(assets["demand"].notna())
    draft.assets = tables.standard_assets(assets.reset_index(), draft.rules)


def put_population(draft: Draft, path: Path, options: PopulationOptions, reloaded: set[str]) -> None:
    """Weigh every asset of the graph. `reloaded` are the study's own sources."""
    before = draft.assets.sort_values("key", ignore_index=True)
    after = with_population(before, draft.rules, path, options).set_index("key")
    if others := set(before["source"][(before["weight_origin"] == "stated") & (before["weight"] > 0)]) - reloaded:
        log.warning("The population also replaces the weights of %s, which the study omits.", listed(sorted(others)))
    old, new = (table.reindex(columns=["demand"])["demand"] for table in (before.set_index("key"), after))
    assign(draft, after["weight"], "people", new[new.notna() & (new != old)], origin=_POPULATION)


def drop_population(draft: Draft) -> pd.DataFrame:
    """Undo `put_population`, and return `_from_population` as it was."""
    earlier = _from_population(draft.assets)
    assets, spread = _with_class_weights(draft, earlier["weight"].to_numpy()), earlier["demand"].to_numpy()
    if spread.any():
        assets.loc[spread, ["demand", "demand_origin"]] = np.nan
    draft.assets = assets
    return earlier


def tell_of_dropped(draft: Draft, earlier: pd.DataFrame, reloaded: set[str]) -> None:
    """Say what an earlier population had set, and the study no longer sets."""
    lost = earlier & ~_from_population(draft.assets).reindex(earlier.index, fill_value=True)
    if count := lost["weight"].sum():
        log.warning("With no [population], the weights of %s no longer count people.", counted(count, "asset"))
    if count := lost["demand"].sum():
        log.warning("The demand that an earlier total_demand spread over %s is gone.", counted(count, "asset"))
    if others := {key.partition(":")[0] for key in lost.index[lost.any(axis="columns")]} - reloaded:
        log.warning("If the files of %s give weights or demand, load them again.", listed(sorted(others)))


def _from_population(assets: pd.DataFrame) -> pd.DataFrame:
    """By key, whether a population set its `weight`, and its `demand`."""
    origins = assets.set_index("key").reindex(columns=["weight_origin", "demand_origin"])
    return origins.set_axis(["weight", "demand"], axis="columns") == _POPULATION


def drop_worked_out(draft: Draft) -> None:
    """Give each asset that `people` or a population weighed its class's weight again."""
    weighed = draft.assets["weight_origin"].isin(WORKED_OUT).to_numpy()
    if not weighed.any():
        raise ResilienceError(f"No weight was set by {command('people')} or by a study's population, so none can go.")
    draft.assets = _with_class_weights(draft, weighed)
    log.warning("If the files of %s give weights, load them again.", listed(draft.assets["source"][weighed].unique()))


def mixed_units(assets: pd.DataFrame) -> str | None:
    """What to do, if some weights count the people whom a command found, and others count something else."""
    weighty = assets[assets["weight"] > 0]
    others = weighty[weighty["weight_unit"] != "people"]
    if others.empty or not assets["weight_origin"].isin(WORKED_OUT).any() or len(others) == len(weighty):
        return None
    again = option("set_weights", True, of="people")
    if (assets["weight_origin"] == _POPULATION).any():
        again = "the study with its [population]"
    return (
        f"The graph's weights count people, but not those of {listed(others['key'], 3)}, so no analysis can add them "
        f"up. To weigh all by people, run {again} again. To return to the classes' weights, run "
        f"{option('weights', True, of='remove')}."
    )


def _with_class_weights(draft: Draft, rows: np.ndarray) -> pd.DataFrame:
    assets = draft.assets.copy()
    class_weights = {name: kind.weight for name, kind in draft.rules.classes.items()}
    assets.loc[rows, "weight"] = assets["class"][rows].map(class_weights).astype(float)
    assets.loc[rows, ["weight_origin", "weight_unit"]] = "class", np.nan
    return assets
