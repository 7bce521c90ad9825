"""The worst failures over a grid of k, stages and δ, with the paper's analyses of each."""

import dataclasses
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from resilience_graph.errors import ResilienceError, listed, require_extra
from resilience_graph.inputs.spreadsheet import write_csv
from resilience_graph.model import checks
from resilience_graph.model.assumptions import build_system
from resilience_graph.model.record import Provenance
from resilience_graph.model.result import Result, Settings, Status
from resilience_graph.model.threat import build_candidates, split_options
from resilience_graph.output.sweep import summarise
from resilience_graph.solvers.methods import solve
from resilience_graph.studies.batch import run_batch
from resilience_graph.studies.recorded import region_words, weighed
from resilience_graph.studies.scope import Data, network_for
from resilience_graph.studies.sweep_tables import COLUMNS, Cell, Threats, tabulate
from resilience_graph.summary import Outcome, Summary, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_FORMATS = ("png", "pdf", "svg", "none")


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Outcome):
    """Tidy tables, each beginning with the columns stages, delta and k.

    `cells` has a row for each solve, and `nested` says whether its set holds that of the next smaller k.
    `worst_sets` has a row for each member. `service_levels` counts the assets in each tenth of the service level.
    `shares` gives the worst-case shares of the worst-hit assets. `comparison` holds other methods' solves of `focus`.
    """

    cells: pd.DataFrame
    worst_sets: pd.DataFrame
    service_by_stage: pd.DataFrame
    service_levels: pd.DataFrame
    shares: pd.DataFrame
    rounds: pd.DataFrame
    comparison: pd.DataFrame
    focus: tuple[int, int]  # the stages and k that the detailed plots show
    region: str | None
    asset_count: int
    interrupted: bool  # Ctrl-C left some cells out
    files: tuple[Path, ...]
    _names: Mapping[str, str]  # by key, of the named assets that the tables mention
    _provenance: Provenance

    def figures(self) -> dict[str, "Figure"]:
        """The plots, by the stems of their files, as Matplotlib figures."""
        require_extra("matplotlib", "plots")
        from resilience_graph.output.plots import figures

        return figures(self)

    def to_dict(self) -> dict[str, Any]:
        names = (
            "region",
            "asset_count",
            "interrupted",
            "files",
            "cells",
            "worst_sets",
            "service_by_stage",
            "comparison",
        )
        return plain({**{name: getattr(self, name) for name in names}, **self._provenance.to_dict()})

    def _summary(self) -> Summary:
        return summarise(self)


@dataclass(frozen=True)
class Grid:
    ks: list[int]
    stages: list[int]
    deltas: list[float]
    focus: tuple[int, int]

    @classmethod
    def of(cls, k: Any, stages: Any, delta: Any, focus: Any) -> "Grid":
        ks, depths = checks.whole_numbers(k, "k"), checks.whole_numbers(stages, "The number of stages")
        stated = delta if isinstance(delta, Iterable) and not isinstance(delta, str) else [delta]
        deltas = sorted({checks.number(each, "Each delta", most=1) for each in stated})
        if not deltas:
            raise ResilienceError("The list of deltas is empty. Give at least one, such as 0.1.")
        if focus is None:
            focus = depths[-1], ks[len(ks) // 2]
        if not isinstance(focus, Sequence) or len(focus) != 2 or focus[0] not in depths or focus[1] not in ks:
            raise ResilienceError(f"The focus must be one of the stages, {listed(depths)}, then a k of {listed(ks)}.")
        return cls(ks, depths, deltas, (int(focus[0]), int(focus[1])))

    def cells(self, settings: Settings, compared: Sequence[Settings]) -> list[Cell]:
        grid = [Cell(stages, delta, k, settings) for delta in self.deltas for stages in self.stages for k in self.ks]
        stages, k = self.focus
        return grid + [Cell(stages, delta, k, other, compared=True) for delta in self.deltas for other in compared]


def sweep(
    data: Data,
    *,
    k: int | Iterable[int] | str = "1-5",
    stages: int | Iterable[int] | str = "1-3",
    delta: float | Iterable[float] = 0.1,
    focus: tuple[int, int] | None = None,
    method: str = "auto",
    gap: float = 0.0,
    time_limit: float | None = None,
    gap_on: str = "loss",
    follower: str | None = None,
    solver: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    plots: str = "png",
    **options: Any,
) -> Sweep:
    """Find the worst set for each k, number of stages and δ. Other `options` are those of `analyze`.

    `focus`, as (stages, k), is the cell that the detailed plots show. `out` is a folder for the tables and the plots,
    which are png, pdf, svg or none. `time_limit` is for each cell. Ctrl-C keeps the cells that were finished.
    """
    settings = Settings(method, 1, gap, gap_on, time_limit, solver, follower)
    grid = Grid.of(k, stages, delta, focus)
    return sweep_grid(data, grid, settings, (), options, workers=workers, scheduler=scheduler, out=out, plots=plots)


def sweep_grid(
    data: Data,
    grid: Grid,
    settings: Settings,
    compared: Sequence[Settings],
    options: Mapping[str, Any],
    *,
    workers: int | None,
    scheduler: str | None,
    out: str | Path | None,
    plots: str,
) -> Sweep:
    """Solve the grid by `settings`, and its focus by each of `compared` too."""
    deepest, threat = split_options({**options, "stages": grid.stages[-1]})
    if threat.attack_budget is not None:
        raise ResilienceError("A sweep varies k, so it takes no attack budget. Use analyze for that.")
    if checks.choice(plots, "format of plots", PLOT_FORMATS) != "none" and out is not None:
        require_extra("matplotlib", "plots")
    network = network_for(data, deepest, groups=threat.groups)
    threats = {}
    for stages in grid.stages:
        for delta in grid.deltas:
            assumptions = dataclasses.replace(deepest, stages=stages, delta=delta)
            system = weighed(build_system(network, assumptions))
            threats[stages, delta] = build_candidates(network, system, assumptions, threat)
            threats[stages, delta].problem(grid.ks[-1])  # refuse an impossible k before solving the others
    if out is not None:
        Path(out).mkdir(parents=True, exist_ok=True)  # a bad folder must not cost the solves

    cells = grid.cells(settings, compared)
    batch = run_batch(_solve_cell, threats, cells, title="Sweeping", workers=workers, scheduler=scheduler)
    tables = tabulate(network, threats, zip(batch.tasks, batch.results, strict=True))
    mentioned = network.assets["key"].isin(
        {*tables["worst_sets"]["key"], *tables["shares"][["asset", "supplier"]].stack()}
    )
    parameters = {**deepest.to_dict(), **threat.to_dict(), "k": grid.ks, "stages": grid.stages, "delta": grid.deltas}
    parameters |= {name: value for name, value in vars(settings).items() if name not in ("top", "threads", "on_round")}
    swept = Sweep(
        **tables,
        focus=grid.focus,
        region=region_words(deepest),
        asset_count=int(network.assets["inside"].sum()),
        interrupted=batch.interrupted,
        files=(),
        _names=network.assets[mentioned].set_index("key")["name"].dropna().to_dict(),
        _provenance=Provenance.now(network, {**parameters, "focus": grid.focus}),
    )
    return swept if out is None else _written(swept, Path(out), plots)


def _solve_cell(threats: Threats, cell: Cell) -> Result:
    result = solve(threats[cell.stages, cell.delta].problem(cell.k), dataclasses.replace(cell.settings, threads=1))
    if result.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    return result


def _written(swept: Sweep, folder: Path, plots: str) -> Sweep:
    files = []
    for name in COLUMNS:
        if name != "comparison" or len(swept.comparison):
            files.append(folder / f"{name}.csv")
            write_csv(getattr(swept, name), files[-1])
    files.append(folder / "provenance.json")
    files[-1].write_text(json.dumps(swept._provenance.to_dict(), indent=2), encoding="utf-8")
    if plots != "none":
        from resilience_graph.output.plots import save

        files += [save(figure, folder / f"{stem}.{plots}") for stem, figure in swept.figures().items()]
    return dataclasses.replace(swept, files=tuple(files))
