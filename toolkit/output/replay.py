"""Finding the analysis that a caller means, and running its cascades again."""

from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from resilience_graph.cascade.closed_form import Cascade
from resilience_graph.errors import ResilienceError
from resilience_graph.model.analysis import Analysis
from resilience_graph.model.assumptions import Assumptions, build_system
from resilience_graph.model.network import Network
from resilience_graph.model.problem import Floats, System
from resilience_graph.studies.scope import Data, network_for


def find_analysis(data: Data, wanted: Analysis | str | None) -> Analysis | None:
    """The analysis itself, the graph's with that id, or else the graph's latest, if there is one."""
    if isinstance(wanted, Analysis):
        return wanted
    if wanted is not None and not isinstance(wanted, str):
        raise ResilienceError(f"Give an Analysis from analyze(), or its id, not a {type(wanted).__name__}.")
    if isinstance(data, Network):
        if wanted is not None:
            raise ResilienceError(f"Only a graph keeps analyses, so {wanted!r} cannot be found. Leave the id out.")
        return None

    from resilience_graph.graph.records import list_analyses, load_analysis

    if wanted is None and not (list_analyses(data)["kind"] == "analyze").any():
        return None
    return load_analysis(data, wanted)


@dataclass(frozen=True)
class Replay:
    """The very network that an analysis was made on. A record keeps its sets, but not their cascades."""

    network: Network
    system: System
    cascade: Cascade

    @classmethod
    def of(cls, data: Data, analysis: Analysis) -> "Replay | None":
        """None if the data or the rules have changed since: a cascade on them would not be the recorded one."""
        given, recorded = analysis.parameters, analysis._provenance
        assumptions = Assumptions.of({each.name: given.get(each.name) for each in fields(Assumptions)})
        try:
            network = network_for(data, assumptions, groups=bool(given.get("groups")))
            if (network._fingerprint(), network.rules) != (recorded.fingerprint, recorded.rules):
                return None
            system = build_system(network, assumptions)
        except ResilienceError:  # its area, its assets or a name that it used is gone
            return None
        return cls(network, system, Cascade(system))

    def losses(self, failed: Iterable[str]) -> Floats:
        """The service lost, by stage (0…N) and asset, when the assets with these keys fail."""
        rows = pd.Index(self.network.assets["key"]).get_indexer(list(failed))
        return self.cascade.losses(rows.astype(np.int64))
