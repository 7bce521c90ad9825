"""What each set that a solver chose would do: to service, to people and to the networks."""

import dataclasses
from typing import Any

import numpy as np

from resilience_graph.cascade.explain import service_by_stage
from resilience_graph.case import Case
from resilience_graph.case.supply import Supply, people_by_service
from resilience_graph.model import Choice, Floats, Indices, Problem
from resilience_graph.model.network import end_rows
from resilience_graph.studies.analyze.findings import Contingency
from resilience_graph.words import NOTHING

TOGETHER = 2  # a set matters only together if it adds over this many times what its members add one by one


def outlined(case: Case, problem: Problem, rank: int, choice: Choice, losses: Floats) -> Contingency:
    """With no more than its members and its service by stage."""
    service = tuple(service_by_stage(case.system, losses).tolist())
    keys = tuple(case.network.assets["key"].iloc[problem.assets_of(choice.candidates)])
    return Contingency(rank, float(choice.loss), keys, service, tuple(case.candidates.keys[list(choice.candidates)]))


def described(case: Case, problem: Problem, rank: int, choice: Choice, supply: Supply) -> Contingency:
    contingency = outlined(case, problem, rank, choice, supply.losses)
    if case.system.flows is None and weight_unit(case) != "people":
        return contingency
    failed = problem.assets_of(choice.candidates)
    return dataclasses.replace(
        contingency,
        people_without=people_by_service(supply.people),
        unserved={service: float(amount) for service, amount in supply.unserved.items()},
        guessed=_guesses(case, failed, supply),
        **_together(case, problem, choice),
    )


def weight_unit(case: Case) -> str:
    """That of the weights that count, which a case never mixes."""
    units = case.network.assets.reindex(columns=["weight_unit"])["weight_unit"][case.system.weights > 0].dropna()
    return str(units.iloc[0]) if len(units) else "class weights"


def _together(case: Case, problem: Problem, choice: Choice) -> dict[str, Any]:
    evaluator = case.evaluator
    if evaluator.is_subadditive or len(choice.candidates) < 2:
        return {}
    rounding, base = NOTHING * case.system.full_service, evaluator.base_loss
    added = np.array([evaluator.loss(problem.assets_of((each,))) - base for each in choice.candidates])
    one_by_one = float(added[added > rounding].sum())
    return {"one_by_one": one_by_one, "together": bool(choice.loss - base > TOGETHER * one_by_one + rounding)}


def _guesses(case: Case, failed: Indices, supply: Supply) -> dict[str, str]:
    """Those of the links that fail or are full, and of the links that only a guess ties to a failed asset."""
    assets, links = case.network.assets, supply.links
    if "guessed" not in assets or links.empty:
        return {}
    rows = links.index.to_numpy()
    decides = np.isin(rows, failed) | (links["state"] == "full").to_numpy()
    hangs = np.isin(end_rows(case.network, rows), failed).any(axis=0)
    guesses = {}
    for row, is_whole in zip(rows[decides | hangs], decides[decides | hangs], strict=True):
        words = assets["guessed"].iloc[row]
        if isinstance(words, str) and (kept := [word for word in words.split() if is_whole or word != "capacity"]):
            guesses[assets["key"].iloc[row]] = " ".join(kept)
    return guesses
