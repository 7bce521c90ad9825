"""Unsolved models from public objects alone: a network, names of assets and the options of `analyze`."""

from collections.abc import Iterable, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from resilience_graph.cascade.closed_form import Cascade
from resilience_graph.errors import ResilienceError
from resilience_graph.formulations import master
from resilience_graph.formulations.follower import FORMULATIONS, Labels
from resilience_graph.formulations.published_master import add_cut, alpha_bounds, published_master
from resilience_graph.model import checks
from resilience_graph.model.assumptions import Assumptions, ModelOptions, build_system
from resilience_graph.model.problem import Problem
from resilience_graph.model.threat import build_candidates, split_options
from resilience_graph.studies.scope import Data, network_for


def build_follower(
    data: Data, failed: str | Sequence[str], *, formulation: str = "mccormick", **options: Unpack[ModelOptions]
) -> pyo.ConcreteModel:
    """The follower for these failed assets or classes. Its objective `Q` is the service that is left.

    `formulation` is mccormick (P_mc, a MILP), bilinear (P_nl), deterministic (an LP) or static. Bilinear and static
    are nonconvex. `y[key, stage]` is a service level, and `x[key]` a mutable parameter, 1 for an asset that fails.
    """
    build = FORMULATIONS[checks.choice(formulation, "formulation", FORMULATIONS)]
    assumptions = Assumptions.of(options)
    network = network_for(data, assumptions)
    rows = np.flatnonzero(network._matching(checks.words(failed, "failed")))
    labels = Labels(network.assets["key"].tolist(), list(network.rules.services))
    return build(build_system(network, assumptions), rows, labels)


def build_master(
    data: Data, *, k: int | None = None, evaluated: Iterable[Sequence[str]] = (), **options: Any
) -> pyo.ConcreteModel:
    """The master of `benders`, whose optimum `z` bounds the worst loss from above. `options` are those of `analyze`.

    It has the cut z ≤ L(S) + Σ gain_S(t) x[t] for the empty set and for each set of keys S in `evaluated`.
    `fails[key]` is the binary variable of an asset, a group or a strike's centre.
    """
    problem, keys, sets = _choice(data, k, evaluated, options)
    model, cascade = master.build_master(problem), Cascade(problem.system)
    for chosen in sets:
        failed = problem.assets_of(chosen)
        master.add_gain_cut(model, cascade.loss(failed), cascade.gains(failed, problem.first_member, problem.members))
    return _with_keys(model, keys)


def build_published_master(
    data: Data,
    *,
    k: int | None = None,
    evaluated: Iterable[Sequence[str]] = (),
    strengthened: bool = False,
    **options: Any,
) -> pyo.ConcreteModel:
    """The paper's master, whose optimum `z` bounds the least service Q from below. Otherwise like `build_master`.

    `strengthened` adds the β cut of Benders-S for each set, and plain cuts for the set less each member. The β cut
    is valid only where the loss is submodular, as it is at δ = 0.
    """
    problem, keys, sets = _choice(data, k, evaluated, options)
    model, cascade = published_master(problem, alpha_bounds(problem)), Cascade(problem.system)

    def cut_at(chosen: tuple[int, ...]) -> float:
        service = problem.system.full_service - cascade.loss(problem.assets_of(chosen))
        add_cut(model, chosen, service)
        return service

    for chosen in sets:
        service = cut_at(chosen)
        if checks.flag(strengthened, "strengthened") and chosen:
            add_cut(model, chosen, service, {f: cut_at(tuple(t for t in chosen if t != f)) - service for f in chosen})
    return _with_keys(model, keys)


def _choice(
    data: Data, k: int | None, evaluated: Iterable[Sequence[str]], options: dict[str, Any]
) -> tuple[Problem, pd.Index, list[tuple[int, ...]]]:
    """The problem, its candidates' keys, and the sets to cut at."""
    assumptions, threat = split_options(options)
    if (k is None) == (threat.attack_budget is None):
        raise ResilienceError("A master needs either k or an attack_budget. Give one of them.")
    network = network_for(data, assumptions, groups=threat.groups)
    candidates = build_candidates(network, build_system(network, assumptions), assumptions, threat)
    sets: list[tuple[int, ...]] = [()]
    for stated in evaluated:
        keys = checks.words(stated, "Each evaluated set")
        for key in keys:
            if key not in candidates.keys:
                raise ResilienceError(
                    f"{key!r} is not the key of anything that can fail here. Use the keys of `fails`."
                )
        sets.append(tuple(sorted({candidates.keys.get_loc(key) for key in keys})))
    return candidates.problem(None if k is None else checks.whole_number(k, "k")), candidates.keys, sets


def _with_keys(model: pyo.ConcreteModel, keys: pd.Index) -> pyo.ConcreteModel:
    model.fails = pyo.Reference(dict(zip(keys, model.x.values(), strict=True)))
    return model
