"""Small seeded problems of every kind that the solvers take, made straight from arrays."""

import dataclasses
import functools

import numpy as np
import pytest

from resilience_graph.model.problem import Limit, Polytope, Problem, System
from resilience_graph.model.result import Status
from tests.support.networks import allowed_sets, slow_loss

THREATS = ("assets", "overlapping", "budget", "limits", "budget and limits")


def system_of(weights, edges, *, stages=3, delta=0.1, down=()):
    """`edges` are (asset, supplier, share), all of one service."""
    asset, supplier, share = np.array(sorted(edges), dtype=float).reshape(-1, 3).T
    return System(
        stages=stages,
        weights=np.array(weights, dtype=float),
        remainder_delta=np.full(len(weights), float(delta)),
        first_edge=np.searchsorted(asset, np.arange(len(weights) + 1)),
        supplier=supplier.astype(np.int64),
        share=share,
        service=np.zeros(len(share), np.int64),
        delta=np.full(len(share), float(delta)),
        essential=np.zeros(len(share), bool),
        backup=np.zeros(len(share), np.int64),
        down=np.array(down, dtype=np.int64),
    )


def random_system(seed, size=9, most_suppliers=4):
    """With cycles, unsupplied assets and shares under 1; at times with δ by edge, essentials, backup or assets down."""
    rng = np.random.default_rng(seed)
    edges = []
    for asset in range(size):
        suppliers = rng.choice(np.delete(np.arange(size), asset), rng.integers(0, most_suppliers + 1), replace=False)
        shares = rng.dirichlet(np.ones(len(suppliers))) * rng.choice([1, 1, rng.uniform(0.3, 1)])
        edges += [(asset, supplier, share) for supplier, share in zip(suppliers, shares, strict=True)]
    system = system_of(
        rng.choice([0, 1, 1, 2, 5, 23, 100], size),
        edges,
        stages=int(rng.integers(1, 5)),
        delta=rng.choice([0, 0.1, 0.1, 0.5, 1]),
        down=rng.choice(size, rng.choice([0, 0, 1, 2]), replace=False),
    )
    owner = np.repeat(np.arange(size), np.diff(system.first_edge))
    service = (np.arange(len(owner)) - system.first_edge[owner]) // 2
    by_service = (size, most_suppliers)
    return dataclasses.replace(
        system,
        service=service,
        delta=rng.uniform(0, 1, len(owner)) if rng.random() < 0.25 else system.delta,
        essential=(rng.random(by_service) < rng.choice([0, 0.4]))[owner, service],
        backup=rng.choice([0, 0, 1, 2], by_service)[owner, service] * rng.integers(2),
    )


def with_random_polytopes(system, seed):
    """Around each asset's shares. In some the shares sum to exactly their total, and in others to more than 1."""
    rng = np.random.default_rng(seed)
    polytopes = {}
    for asset in np.flatnonzero(np.diff(system.first_edge)).tolist():
        shares = system.share[system.first_edge[asset] : system.first_edge[asset + 1]]
        ones = np.ones(len(shares))
        rows = np.vstack([rng.integers(-2, 3, (3, len(shares))), ones, -ones])
        if rng.random() < 0.7:
            polytopes[asset] = Polytope(rows, rows @ shares - rng.choice([0, 0, 0.1, 0.4], len(rows)))
    return dataclasses.replace(system, polytopes=polytopes)


def each_asset(system, k=None, **rest):
    """The problem in which each asset that is not down can fail alone."""
    assets = np.setdiff1d(np.arange(system.asset_count), system.down)
    return Problem(system, np.arange(len(assets) + 1), assets, rest.pop("costs", np.ones(len(assets))), k, **rest)


def with_twins(system, seed):
    """Split three assets in two. Each half has the same needs, and supplies half of what the whole did."""
    rng = np.random.default_rng(seed)
    copies = [[asset] for asset in range(system.asset_count)]
    weights = system.weights.tolist()
    for asset in rng.choice(system.asset_count, 3, replace=False):
        copies[asset].append(len(weights))
        weights.append(weights[asset])
    edges = [
        (asset, supplier, system.share[edge] / len(copies[system.supplier[edge]]))
        for original, assets in enumerate(copies)
        for edge in range(*system.first_edge[original : original + 2])
        for asset in assets
        for supplier in copies[system.supplier[edge]]
    ]
    return system_of(weights, edges, stages=system.stages, delta=system.remainder_delta[0], down=system.down)


@functools.cache
def random_problem(seed, threat):
    rng = np.random.default_rng([seed, 1])
    system = with_twins(random_system(seed, 6), seed) if seed % 3 == 0 else random_system(seed)
    problem = each_asset(system, int(rng.integers(1, 6)))
    count = problem.candidate_count
    if threat == "overlapping":
        sets = [np.sort(rng.choice(problem.members, rng.integers(1, 4), replace=False)) for _ in range(count - 1)]
        sets.append(sets[0])
        first_member = np.cumsum([0, *map(len, sets)])
        return dataclasses.replace(problem, first_member=first_member, members=np.concatenate(sets))
    if "budget" in threat:
        costs = rng.choice([1, 1, 1.5, 2], count) if seed % 2 else rng.uniform(0.7, 2, count)
        problem = dataclasses.replace(problem, k=None, budget=float(rng.choice([2, 3.2, 4.5])), costs=costs)
    if "limits" in threat:
        limited = [np.sort(rng.choice(count, 4, replace=False)) for _ in range(2)]
        limits = Limit(limited[0], np.ones(4), rng.integers(0, 3)), Limit(limited[1], rng.choice([0.5, 1, 2], 4), 2.0)
        problem = dataclasses.replace(problem, limits=limits)
    return problem


@functools.cache
def every_loss(problem):
    """By allowed set, from the definition."""
    return {chosen: slow_loss(problem.system, problem.assets_of(chosen)) for chosen in allowed_sets(problem)}


def assert_honest(result, losses):
    """The sets are allowed and distinct, their losses are right, and the bound holds."""
    assert len({choice.candidates for choice in result.choices}) == len(result.choices) > 0
    for choice in result.choices:
        assert choice.loss == pytest.approx(losses[choice.candidates], rel=1e-9, abs=1e-9)
    for bound in (result.bound, *(each.bound for each in result.rounds)):
        assert bound >= max(losses.values()) * (1 - 1e-8)


def assert_exact(result, losses, top):
    assert_honest(result, losses)
    assert result.status is Status.PROVED
    worst = sorted(losses.values(), reverse=True)[:top]
    assert [choice.loss for choice in result.choices] == pytest.approx(worst, rel=1e-7, abs=1e-9)
