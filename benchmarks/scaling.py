"""Whole commands, from files to answer: how their time and memory grow with the network."""

import json
import statistics
from collections.abc import Iterable
from pathlib import Path

from benchmarks.frame import Measurement, Options, Ran, run_command
from resilience_graph.errors import require_extra
from tests.support.networks import national_assets

SIZES = (2_000, 6_300, 20_000, 63_000, 200_000, 630_000)
COMPARED = (63_000, 630_000)
K = 50


def run(options: Options) -> Iterable[Measurement]:
    helps = [run_command("--help").seconds for _ in range(5)]
    yield Measurement("`resilience --help`", statistics.median(helps), "s", 0.4)
    _analyze(*_generated(options.scratch, 210), k=6)  # compiles the kernels, which is not timed
    if options.assets:
        yield from _rows("your network", _analyze(options.assets, options.dependencies))
        return
    if options.data:
        national_assets(options.data).to_csv(options.scratch / "national.csv", index=False)
        yield from _rows("national, with inference", _analyze(options.scratch / "national.csv"), most_mb=1000)

    runs = {size: _analyze(*_generated(options.scratch, size)) for size in (SIZES if options.plot else COMPARED)}
    for size in COMPARED:
        yield from _rows(f"{size:,} generated assets", runs[size])
    small, large = (runs[size] for size in COMPARED)
    work = f"{COMPARED[1]:,} assets against {COMPARED[0]:,}"
    yield Measurement(f"{work}: time", large.seconds / small.seconds, "times", 12)
    yield Measurement(f"{work}: peak memory", large.peak_mb / small.peak_mb, "times", 12)
    if options.plot:
        _draw(runs, options.plot)


def _generated(scratch: Path, size: int) -> tuple[Path, Path]:
    folder = scratch / str(size)
    run_command("generate", "--size", size, "--out", folder)
    return folder / "assets.csv", folder / "dependencies.csv"


def _analyze(assets: Path, dependencies: Path | None = None, k: int = K) -> Ran:
    files = ["--assets", assets, *(["--dependencies", dependencies] if dependencies else [])]
    return run_command("analyze", *files, "-k", k, "--method", "search", "--time-limit", 60, "--json")


def _result(ran: Ran) -> dict:
    return json.loads(ran.stdout)["results"][0]


def _rows(name: str, ran: Ran, most_mb: float | None = None) -> list[Measurement]:
    work, result = f"{name}, k = {K}, from files", _result(ran)
    note = f"{result['status']}; the search took {result['seconds']:.2f} s"
    return [
        Measurement(f"{work}: whole command", ran.seconds, "s", note=note),
        Measurement(f"{work}: peak memory", ran.peak_mb, "MB", most_mb),
    ]


def _draw(runs: dict[int, Ran], path: Path) -> None:
    figure = require_extra("matplotlib.figure", "plots").Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    axes.loglog(list(runs), [ran.seconds for ran in runs.values()], "o-", color="#0072B2", label="Whole command")
    searches = [_result(ran)["seconds"] for ran in runs.values()]
    axes.loglog(list(runs), searches, "s-", color="#D55E00", label="The search alone")
    axes.set_xticks(list(runs), [f"{size:,}" for size in runs])
    axes.minorticks_off()
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="Generated assets", ylabel="Seconds", title=f"From files to the worst {K} failures")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#E6E6E6")
    axes.legend(frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=150)
