"""The master problem of hardening: which assets to protect from the sets of failures known so far."""

import math
from collections.abc import Collection, Hashable, Mapping
from typing import TypeVar

import pyomo.core as pyo

Asset = TypeVar("Asset", bound=Hashable)
Attack = TypeVar("Attack", bound=Collection)

_NEGLIGIBLE = 1e-8  # HiGHS ignores coefficients under 1e-9, which would make a cut too strong


def build_hardening_master(
    attacks: Mapping[Attack, float],
    *,
    budget: float,
    single_losses: Mapping[Asset, float] | None = None,
    costs: Mapping[Asset, float] | None = None,
    to_beat: float = math.inf,
) -> pyo.ConcreteModel:
    """An unsolved model whose optimum is a lower bound on the worst loss of every plan that loses under `to_beat`.

    `attacks` gives the loss L(A) of each known set of failures A, as a tuple of assets, and `single_losses` gives
    L({f}) for their members. Assets may be keys or positions. A cost that is not given is 1. With h[f] = 1 if f is
    hardened, so that it cannot be chosen to fail:

        minimise    z ≥ 0
        budget      Σ cost[f] h[f] ≤ budget
        cuts        z ≥ L(A) − Σ_{f∈A} L({f}) h[f]      for each A
        covers      Σ_{f∈A} h[f] ≥ 1                    for each A with L(A) ≥ to_beat

    The cut holds because L is subadditive, and what is left of A can still fail. If the model is infeasible, no plan
    within the budget loses less than `to_beat`. Without `single_losses` there are no cuts, which leaves only that
    question, and a model that solves several times as fast.
    """
    model = pyo.ConcreteModel("hardening")
    model.assets = pyo.Set(initialize=list(dict.fromkeys(asset for attack in attacks for asset in attack)))
    model.h = pyo.Var(model.assets, domain=pyo.Binary)
    model.z = pyo.Var(domain=pyo.NonNegativeReals)
    model.worst_loss = pyo.Objective(expr=model.z)
    if model.assets:
        spent = sum((costs or {}).get(asset, 1) * model.h[asset] for asset in model.assets)
        model.budget = pyo.Constraint(expr=spent <= budget)
    model.cuts = pyo.ConstraintList()
    model.covers = pyo.ConstraintList()
    for attack, loss in attacks.items():
        if single_losses is not None:
            saved = sum(max(single_losses[asset], _NEGLIGIBLE) * model.h[asset] for asset in attack)
            model.cuts.add(model.z >= loss - saved)
        if loss >= to_beat:
            model.covers.add(sum(model.h[asset] for asset in attack) >= 1)
    return model
