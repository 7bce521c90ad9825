"""Solver time on networks with known answers, and every method side by side. Kernels are compiled beforehand."""

import dataclasses
import statistics
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from pathlib import Path

from benchmarks.frame import Measurement, Options
from resilience_graph.inputs.generate import generate
from resilience_graph.inputs.network import network_of_files
from resilience_graph.model.network import Network
from resilience_graph.model.problem import Problem
from resilience_graph.model.result import Result, Settings, Status
from resilience_graph.solvers.methods import solve
from tests.support.networks import problem_of, reference_answers, reference_network

REPEATS = 5  # of whatever takes under a second; the median counts
TIME_LIMITS = {"enumerate": 5, "published-benders": 25, "published-benders-s": 45}  # seconds; 60 for the others
BASELINES = ("search", "auto", "benders", "greedy", "enumerate", "published-benders", "published-benders-s")

Known = dict[tuple[str, int, int], float]  # network, stages, k → the worst loss


def run(options: Options) -> Iterable[Measurement]:
    for method in ("benders", "search", "published-benders"):  # imports and compiles
        solve(problem_of(generate(30), 4), Settings(method=method, top=3, time_limit=1))
    if options.assets:
        yield from _given_files(options.assets, options.dependencies)
        return
    known = _known_losses(options)
    towns = _towns(options)
    yield _grid(towns, known)
    for name, network in towns.items():
        yield from _side_by_side(name, network, known, ratio_target=1000)
    if options.data is None:
        yield Measurement("`search` on Puerto Rico and the national network", None, "s", note="needs --data")
        return
    for name, k, target in [
        ("puerto-rico", 20, 0.2),
        ("puerto-rico", 30, 2),
        ("puerto-rico", 50, 60),
        ("national", 50, 1),
    ]:
        yield _one(name, reference_network(options.data, name), k, "search", known, target)


def _given_files(assets: Path, dependencies: Path | None) -> Iterator[Measurement]:
    network = network_of_files([assets], [dependencies] if dependencies else [], rules=None, infer=not dependencies)
    yield from _side_by_side("your network", network, {})
    for k in (10, 20, 50):
        if k <= len(network.assets):
            yield _one("your network", network, k, "search", {})


def _known_losses(options: Options) -> Known:
    if options.data is None:
        return {}
    rows = reference_answers(options.data).query("delta == 0.1")
    return {(row.network, row.stages, row.k): row.loss for row in rows.itertuples()}


def _towns(options: Options) -> dict[str, Network]:
    if options.data is None:
        return {f"generated-{size}": generate(size, rules="published") for size in (128, 210)}
    return {name: reference_network(options.data, name) for name in ("towns-128", "towns-210")}


def _grid(towns: dict[str, Network], known: Known) -> Measurement:
    """The paper's grid: 1 to 4 stages and k from 2 to 10."""
    cells = list(product(towns, range(1, 5), range(2, 11)))

    def problems() -> list[Problem]:
        first = {(name, stages): problem_of(towns[name], 1, stages=stages) for name, stages, k in cells if k == 2}
        return [dataclasses.replace(first[name, stages], k=k) for name, stages, k in cells]

    seconds, results = timed(problems, Settings(method="search"))
    for cell, result in zip(cells, results, strict=True):
        _check(result, known.get(cell))
    proved = sum(result.status is Status.PROVED for result in results)
    return Measurement(
        f"`search`, all {len(cells)} cells of {' and '.join(towns)}", seconds, "s", 0.2, f"{proved} proved"
    )


def _side_by_side(
    name: str, network: Network, known: Known, ratio_target: float | None = None
) -> Iterator[Measurement]:
    measured = {}
    for method in BASELINES:
        measured[method] = _one(name, network, min(5, len(network.assets)), method, known)
        yield measured[method]
    published = measured["published-benders-s"]
    note = "at least: its time limit was hit" if Status.TIME_LIMIT in published.note else ""
    for method, target in (("search", ratio_target), ("auto", None)):
        ratio = (published.value or 0) / (measured[method].value or 1)
        work = f"{name}: `{method}` is faster than `published-benders-s` by"
        yield Measurement(work, ratio, "times", target, note, at_least=True)


def _one(name: str, network: Network, k: int, method: str, known: Known, target: float | None = None) -> Measurement:
    settings = Settings(method=method, time_limit=TIME_LIMITS.get(method, 60))
    seconds, [result] = timed(lambda: [problem_of(network, k)], settings)
    _check(result, known.get((name, 3, k)))
    note = str(result.status)
    if result.choices:
        note += f", loss {result.choices[0].loss:,.4f}"
    if result.gap and result.status is not Status.PROVED:
        note += f", gap {result.gap:.1%}"
    return Measurement(f"{name}, 3 stages, k = {k}: `{method}`", seconds, "s", target, note)


def timed(make_problems: Callable[[], list[Problem]], settings: Settings) -> tuple[float, list[Result]]:
    """Each repeat has new systems, so that it pays again for their layout and single losses."""
    times: list[float] = []
    while not times or (len(times) < REPEATS and max(times) < 1):
        problems = make_problems()
        began = time.perf_counter()
        results = [solve(problem, settings) for problem in problems]
        times.append(time.perf_counter() - began)
    return statistics.median(times), results


def _check(result: Result, loss: float | None) -> None:
    """A quick answer counts only if it is right."""
    if loss is not None and result.status is Status.PROVED and abs(result.choices[0].loss - loss) > 1e-3:
        raise RuntimeError(f"{result.method} proved a loss of {result.choices[0].loss}, but the worst is {loss}")
