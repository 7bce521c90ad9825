"""The groups or strikes of an analysis: where each lies, what it holds, and what it loses alone."""

import numpy as np
import pandas as pd

from resilience_graph.case import Case
from resilience_graph.output.report.ground import MapGround
from resilience_graph.output.report.labels import centre_of
from resilience_graph.studies.analyze.result import Analysis

_RADIUS = r"^group/([\d.]+)km/"  # how the key of a graph's group starts; it ends in its centre's source and id


def groups_of(analysis: Analysis, case: Case | None, ground: MapGround) -> pd.DataFrame | None:
    """By key: the columns of a group ranking, and name, centre (a row, or −1), km and members (rows).

    Every group is there, but only the strikes of the worst sets, and with no rank. Without a case, what was not
    recorded is missing.
    """
    if analysis.group_ranking is not None:
        groups = analysis.group_ranking.set_index("key", drop=False)
        centres = ground.rows(map(centre_of, groups["key"]))
        groups["km"] = groups["key"].str.extract(_RADIUS, expand=False).astype(float)
    elif analysis._threat.strike_km:
        groups = _strikes(analysis)
        centres = ground.rows(groups["key"])
    else:
        return None
    labels = ground.assets["label"].to_numpy()[centres]
    names = [
        f"Around {label}" if row >= 0 else key for key, row, label in zip(groups["key"], centres, labels, strict=True)
    ]
    members = [None] * len(groups) if case is None else _members(case, groups.index)
    groups = groups.assign(name=names, centre=centres, members=pd.Series(members, groups.index, object))
    if case is not None and analysis.group_ranking is None:
        groups["size"] = groups["members"].map(len)
        groups["single_loss"] = [case.evaluator.loss(np.array(rows)) for rows in members]
    return groups


def _strikes(analysis: Analysis) -> pd.DataFrame:
    sets = [each for found in analysis.results for each in found.contingencies]
    keys = sorted({key for each in sets for key in each.chosen})
    sizes = [[len(each.chosen) for each in sets if each.rank == 1 and key in each.chosen] for key in keys]
    unknown = dict.fromkeys(("rank", "size", "single_loss"), np.nan)
    return pd.DataFrame({"key": keys, "km": analysis._threat.strike_km, "worst_set_sizes": sizes, **unknown}, keys)


def _members(case: Case, keys: pd.Index) -> list[list[int]]:
    first, members = case.candidates.first_member, case.candidates.members
    return [members[first[place] : first[place + 1]].tolist() for place in case.candidates.keys.get_indexer(keys)]
