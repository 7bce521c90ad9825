"""Today's whole commands beside those of the first release, which is taken from git and run on the same libraries."""

import compileall
import io
import json
import math
import statistics
import subprocess
import tarfile
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.frame import Measurement, Options, run_command
from resilience_graph.server.download import fetch, jar_folder, pinned_jars
from tests.support.networks import national_assets

FIRST_RELEASE = "7a8a786"
_REPEATS = 5  # of a command that takes seconds; the median counts

Timing = tuple[str, float, float, float]  # the work, the speed-up asked of it, seconds, and a figure of its answer


@dataclass(frozen=True)
class Release:
    """Each has a cache of its own, which starts with the jars and no kernels."""

    folder: Path
    package: Path | None = None

    def run(self, *arguments: object) -> tuple[float, Any]:
        environment = {"RESILIENCE_CACHE": str(self.folder / "cache")}
        environment |= {"PYTHONPATH": str(self.package)} if self.package else {}
        ran = run_command(*arguments, "--json", environment=environment)
        return ran.seconds, json.loads(ran.stdout)

    @contextmanager
    def workspace(self, name: str) -> Iterator[Callable[..., tuple[float, Any]]]:
        def run(*arguments: object) -> tuple[float, Any]:
            return self.run(*arguments, "--workspace", self.folder / name)

        try:
            yield run
        finally:
            run("db", "stop")


def run(options: Options) -> Iterator[Measurement]:
    if options.data is None:
        yield Measurement(f"Today beside {FIRST_RELEASE}", None, "times", note="needs the public data")
        return
    releases = both_releases(options.scratch)
    for job in (puerto_rico, searches, national):
        # They take turns at each row, since a machine's speed drifts.
        with closing(job(releases[0], options.data)) as earlier, closing(job(releases[1], options.data)) as today:
            for (work, target, then, answer), (_, _, now, same) in zip(earlier, today, strict=True):
                if not math.isclose(answer, same, rel_tol=1e-9):
                    raise AssertionError(f"{work} gave {answer} then, and {same} now")
                note = f"{then:.3g} s, now {now:.3g} s"
                yield Measurement(work, then / now, "times faster", target, note, at_least=True)


def both_releases(scratch: Path) -> tuple[Release, Release]:
    package = scratch / "first/package/resilience_graph"
    for tree, place in (("toolkit", package), ("loaders", package / "loaders"), ("cypher", package / "cypher")):
        command = ["git", "archive", f"{FIRST_RELEASE}:{tree}"]
        files = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(files)) as archive:
            archive.extractall(place)
    compileall.compile_dir(package, quiet=1)
    fetch(pinned_jars(), jar_folder())
    releases = Release(scratch / "first", package.parent), Release(scratch / "today")
    for release in releases:
        (release.folder / "cache").mkdir(parents=True)
        (release.folder / "cache" / jar_folder().name).symlink_to(jar_folder())
    return releases


def puerto_rico(release: Release, data: Path) -> Generator[Timing, None, None]:
    study = "run", data / "data/puerto-rico/study.toml", "--out", release.folder / "report.html"
    with release.workspace("uncompiled") as run:
        seconds, found = run(*study)
        yield "Puerto Rico: `run`, new workspace, kernels to compile", 1.8, seconds, _loss(found)
    with release.workspace("compiled") as run:
        seconds, found = run(*study)
        yield "Puerto Rico: `run`, new workspace, kernels cached", 1.7, seconds, _loss(found)
        for words, figure in (
            (["query", "ranking"], lambda found: found["rows"][0]["single_loss"]),
            (["analyze", "-k", "3"], _loss),
            (["analyze", "--area", "San Juan"], _loss),
        ):
            runs = [run(*words) for _ in range(_REPEATS)]
            seconds = statistics.median(seconds for seconds, _ in runs)
            yield f"Puerto Rico: `{' '.join(words)}`, server up", 2, seconds, figure(runs[0][1])


def searches(release: Release, data: Path) -> Generator[Timing, None, None]:
    """The solver's own seconds."""

    def search(network: str, *words: object) -> Any:
        folder = data / "reference" / network
        files = "--assets", folder / "assets.csv", "--dependencies", folder / "dependencies.csv"
        return release.run("analyze", *files, "--method", "search", *words)[1]

    search("puerto-rico", "-k", 30)  # compiles
    for work, words in (
        ("Puerto Rico, k = 60", ("puerto-rico", "-k", 60)),
        ("towns-210, k = 25", ("towns-210", "-k", 25)),
        ("Puerto Rico, ten strikes of 5 km", ("puerto-rico", "-k", 10, "--strike-km", 5)),
    ):
        found = search(*words)
        yield f"`search`: {work}", 5, found["results"][-1]["seconds"], _loss(found)


def national(release: Release, data: Path) -> Generator[Timing, None, None]:
    national_assets(data).to_csv(assets := release.folder / "national.csv", index=False)
    with release.workspace("national") as run:
        run("db", "start")
        loading, (inferring, found) = run("load", assets)[0], run("infer")
        yield "national: `load` and `infer`", 2, loading + inferring, found["dependency_count"]
        seconds, found = run("analyze", "-k", 50)
        yield "national: `analyze -k 50`, with write-back", 3, seconds, _loss(found)
        for km, over in ((5, ""), (4, ", over existing groups")):
            seconds, found = run("group", "--km", km)
            yield f"national: `group --km {km}`{over}", 2, seconds, found["group_count"]


def _loss(analysis: Any) -> float:
    worst = analysis["results"][-1]
    if worst["status"] != "proved":
        raise AssertionError(f"a search ended as {worst['status']}")
    return worst["contingencies"][0]["loss"]
