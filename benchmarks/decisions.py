"""Puerto Rico's study, hardening, a hurricane and every municipio: whole commands on a running graph."""

import json
from collections.abc import Iterable
from typing import Any

from benchmarks.frame import Measurement, Options, run_command
from resilience_graph.server.workspace import Workspace

_RUN = "Puerto Rico: run study.toml, with its report"
_HARDEN = "Puerto Rico: harden --budget 5 -k 5, with its curve"
_HAZARD = "Puerto Rico: 10,000 samples of Hurricane Maria's wind"
_AREAS = "Puerto Rico: all 78 municipios at k = 3"
_TARGETS = {_RUN: 15, _HARDEN: 10, _HAZARD: 10, _AREAS: 30}  # seconds
_LOSS_LEFT = 5015.6497


def run(options: Options) -> Iterable[Measurement]:
    if options.data is None:
        yield from (Measurement(work, None, "s", target, "needs the public data") for work, target in _TARGETS.items())
        return
    folder = options.data / "data/puerto-rico"
    workspace = Workspace(options.scratch / "decisions")

    def timed(*arguments: object) -> tuple[float, Any]:
        ran = run_command(*arguments, "--workspace", workspace.path, "--json")
        return ran.seconds, json.loads(ran.stdout)

    try:
        run_command("analyze", "--assets", folder / "power_plants_eia.csv", "-k", 6)  # compiles, which is not timed
        timed("db", "start")

        seconds, found = timed("run", folder / "study.toml", "--out", options.scratch / "report.html")
        proofs = {(each["method"], each["status"]) for each in found["results"]}
        yield _checked(_RUN, seconds, proofs == {("benders", "proved")}, "into an empty graph on a new server")

        seconds, found = timed("harden", "--budget", 5, "-k", 5)
        right = found["status"] == "proved" and abs(found["loss_after"] - _LOSS_LEFT) < 0.01
        yield _checked(_HARDEN, seconds, right, f"{found['status']}, {found['loss_after']:.4f} left")

        seconds, found = timed("hazard", folder / "maria_wind_swath_derived.geojson", "--samples", 10_000)
        yield _checked(_HAZARD, seconds, found["samples"] == 10_000, "illustrative curves; with the worst 5")

        seconds, found = timed("analyze", "--each-area", "-k", 3)
        proved = sum(area["status"] == "proved" for area in found["areas"])
        small = sum(area["asset_count"] < 3 for area in found["areas"])
        yield _checked(_AREAS, seconds, proved + small == 78, f"{proved} proved; {small} hold fewer than 3 assets")
    finally:
        workspace.stop()


def _checked(work: str, seconds: float, right: bool, note: str) -> Measurement:
    if not right:
        raise AssertionError(f"{work} gave a wrong answer: {note}")
    return Measurement(work, seconds, "s", _TARGETS[work], note)
