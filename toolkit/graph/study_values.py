"""Reading back what studies other than `analyze` have written on the assets."""

from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from resilience_graph.graph.connection import Graph

_TYPES = {
    "scenario_level": "float",
    "people_served": "float",
    "hardened": "boolean",
    "hazard_intensity": "float",
    "failure_chance": "float",
    "outage_chance": "float",
    "repair_order": "Int64",
    "repair_finish": "float",
    "sensitivity": "str",
    "critical_share": "float",
}


def study_values(graph: "Graph") -> pd.DataFrame:
    """The key of each asset that has any, and a column for each property that some asset has."""
    with graph._store.read() as tx:
        found = tx.run("export/study_values", names=list(_TYPES))[0]
    values = pd.DataFrame(found["values"], columns=list(_TYPES), dtype=object).astype(_TYPES)
    return values.dropna(axis="columns", how="all").assign(key=pd.Series(found["keys"], dtype="str"))
