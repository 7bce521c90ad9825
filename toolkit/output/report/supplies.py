"""What a set of failures does to supply: who goes without, what is unserved, and the state of each link."""

from typing import Any

import numpy as np
import pandas as pd

from resilience_graph.case import Case
from resilience_graph.case.supply import Supply
from resilience_graph.model.flows import amount
from resilience_graph.model.network import members_of
from resilience_graph.output.report.numbers import rounded
from resilience_graph.output.report.scene import Scene
from resilience_graph.studies.analyze.findings import Contingency
from resilience_graph.words import capitalised, in_words, service_name

_STATE_LETTERS = {"working": "-", "failed": "x", "dead": "o", "full": "="}  # as links.js reads them
_SAME_LOSS = 1e-6


def figures(scene: Scene, found: Contingency) -> dict[str, tuple[float, str]]:
    """By heading, a number and its text: people without each service, and then unserved demand."""
    people = {f"People without {service_name(name)}": (n, f"{n:,.0f}") for name, n in found.people_without.items()}
    return people | {
        f"{capitalised(in_words(name))} unserved": (short, amount(short, scene.rules, name))
        for name, short in found.unserved.items()
    }


def for_scripts(scene: Scene, case: Case, supply: Supply) -> dict[str, Any] | None:
    """None without flows. Flows and states are those of the last stage, and hold from the stage `since`."""
    if case.system.flows is None:
        return None
    links = _by_link(scene, supply)
    return {
        "since": _steady_since(case, supply),
        "flow": rounded(links["flow"], 2),
        "states": "".join(links["state"].astype("str").fillna("dead").map(_STATE_LETTERS)),
    }


def normal(scene: Scene, case: Case, supply: Supply) -> dict[str, Any] | None:
    """The supply with nothing failed, and the capacity that each link was given, which may be above a guessed one."""
    shown = for_scripts(scene, case, supply)
    return shown and shown | {"capacity": rounded(_by_link(scene, supply)["capacity"], 3)}


def _by_link(scene: Scene, supply: Supply) -> pd.DataFrame:
    return supply.links.reindex(scene.links.rows if scene.links else [])


def _steady_since(case: Case, supply: Supply) -> int:
    """The first stage at which every network is as it will be at the last."""
    changing = np.abs(supply.losses - supply.losses[-1]) > _SAME_LOSS
    since = 1
    for members in members_of(case.network).values():
        taking = changing[:, members.consumers].any(axis=1)
        giving = changing[:, members.sources | members.links].any(axis=1)  # felt one stage later
        since = max(since, int(taking.sum()), int(giving.sum()) + 1)
    return min(since, case.system.stages)
