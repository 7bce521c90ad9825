"""What a ranking does not hold: the parts of the networks, as they were given and as the worst set leaves them."""

import numpy as np
import pandas as pd

from resilience_graph.case import Case
from resilience_graph.case.supply import Supply
from resilience_graph.model import Network
from resilience_graph.model.network import can_fail, members_of

PART_TYPES = {
    **dict.fromkeys(["key", "name", "class"], "str"),
    **dict.fromkeys(["latitude", "longitude", "weight", "capacity", "demand", "backup_hours"], "float64"),
    **dict.fromkeys(["from", "to", "guessed"], "str"),
    "one_way": "boolean",
    "inside": "bool",
    "service_level": "float64",
    "supply_state": "str",  # missing outside the networks, unless it fails
    "flow": "float64",  # + is from `from` to `to`
    "flow_limit": "float64",  # the capacity that held, which is more than a guess that was raised
}
_STATES = {"dead": "cut off", "a full corridor": "behind a full corridor"}


def no_parts() -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in PART_TYPES.items()})


def parts_of(case: Case, after_worst: Supply) -> pd.DataFrame:
    """A row for each asset that belongs to a network, fails with one, has backup hours or cannot fail."""
    network = case.network
    table = network.assets.reindex(columns=list(PART_TYPES))
    if not network.rules.network_services:  # such columns are then the user's own, and mean nothing to the model
        table[["capacity", "demand", "from", "to", "one_way", "guessed"]] = np.nan
    kept = _in_networks(network) | table["backup_hours"].notna() | (~can_fail(network) & table["inside"])
    if not kept.any():
        return no_parts()
    table = table.assign(**_outcome(case, after_worst))
    return table[kept | table["supply_state"].notna()].astype(PART_TYPES).reset_index(drop=True)


def _in_networks(network: Network) -> np.ndarray:
    belongs = np.zeros(len(network.assets), np.bool_)
    for members in members_of(network).values():
        belongs |= members.own | members.ends
    return belongs


def _outcome(case: Case, supply: Supply) -> dict[str, np.ndarray | pd.Series]:
    if case.system.flows is None:
        return {"service_level": 1 - supply.losses[-1]}
    state = np.full(len(case.network.assets), None)
    state[_in_networks(case.network)] = "working"
    for shortfall in sorted(supply.shortfalls, key=lambda each: each.cause == "cut off"):  # the gravest comes last
        state[shortfall.consumers] = _STATES.get(shortfall.cause, shortfall.cause)
    state[supply.links.index.to_numpy(dtype=np.int64)] = supply.links["state"].replace(_STATES)
    state[supply.losses[0] > 0] = "failed"
    by_link = {"flow": supply.links["flow"], "flow_limit": supply.links["capacity"]}
    return {"service_level": 1 - supply.losses[-1], "supply_state": state, **by_link}
