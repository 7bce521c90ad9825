"""What a table of costs or durations leaves unsaid about the assets of a study, or says in vain."""

from collections.abc import Mapping

import numpy as np

from resilience_graph.errors import log
from resilience_graph.model.network import Network, matching, rows_named
from resilience_graph.model.problem import Indices
from resilience_graph.words import counted, in_figures, labels, listed, option, spaced


def without_amount(network: Network, amounts: Mapping[str, float], rows: Indices) -> Indices:
    """Those of the rows that have no amount of their own, nor of their class."""
    return rows[~matching(network, amounts)[rows]]


def not_among(network: Network, amounts: Mapping[str, object], rows: Indices) -> list[str]:
    """The classes and assets whose amount is for none of these rows."""
    classes, wanted = set(network.assets["class"].iloc[rows]), set(rows.tolist())
    assets = [who for who in amounts if who not in network.rules.classes]
    used = {who for who, row in zip(assets, rows_named(network, assets).tolist(), strict=True) if row in wanted}
    return [who for who in amounts if who not in used and who not in classes]


def warn_of_rivals(network: Network, amounts: Mapping[str, object], noun: str) -> None:
    """An asset may be named twice, as by its id and by its name."""
    assets = [who for who in amounts if who not in network.rules.classes]
    latest: dict[int, str] = {}
    for who, row in zip(assets, rows_named(network, assets).tolist(), strict=True):
        if row >= 0 and amounts[latest.get(row, who)] != amounts[who]:
            log.warning("%s and %s are one asset, with two %ss. That of %s is used.", latest[row], who, noun, who)
        latest[row] = who


def account_for_costs(network: Network, costs: Mapping[str, float], rows: Indices) -> None:
    """Say which of the assets that may fail, in `rows`, cost 1 for want of a cost; and which costs are idle."""
    if not costs:
        return
    warn_of_rivals(network, costs, "cost")
    if idle := not_among(network, costs, rows):
        log.info("The costs of %s play no part, since no such asset may fail here.", listed(idle))
    if len(unpriced := without_amount(network, costs, np.unique(rows))):
        assets = network.assets.iloc[unpriced]
        classes = assets["class"].value_counts()
        which = (
            labels(assets)
            if len(assets) <= 8
            else [f"{count:,} {spaced(str(name))}" for name, count in classes.items()]
        )
        low, high = (in_figures(extreme(costs.values())) for extreme in (min, max))
        log.warning(
            "There is no cost for %s, so each costs 1, beside %s for the rest: %s. Give their classes a cost, or name "
            "what may fail with %s.",
            *(counted(len(assets), "asset"), low if low == high else f"{low} to {high}", listed(which, 20)),
            option("only"),
        )
