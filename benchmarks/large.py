"""Ten times the national inventory through Neo4j, and the national one on a server with little room."""

import json
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import psutil

from benchmarks.frame import Measurement, Options, run_command
from resilience_graph.server.workspace import Workspace
from tests.support.neo4j import with_settings
from tests.support.networks import national_assets

_CAP = "dbms.memory.transaction.total.max=278m"  # as in Aura's own example


def run(options: Options) -> Iterator[Measurement]:
    if options.data is None:
        yield Measurement("Large inventories in Neo4j", None, "times", note="needs the public data")
        return
    national = national_assets(options.data)
    small, note = whole_job(options.scratch / "national", national, capped=True)
    yield Measurement(f"national, with {_CAP}", sum(small.values()), "s", note=note)
    large, note = whole_job(options.scratch / "tenfold", tenfold(national))
    yield Measurement("ten times national, default heap", sum(large.values()), "s", note=note)
    for step, seconds in large.items():
        yield Measurement(f"ten times national against national: {step}", seconds / small[step], "times")
    yield Measurement("ten times national against national", sum(large.values()) / sum(small.values()), "times", 12)


def tenfold(assets: pd.DataFrame) -> pd.DataFrame:
    """Five copies around the globe, and their mirror images in the south."""
    copies = [
        assets.assign(
            source=f"copy{number}",
            latitude=assets["latitude"] * (1 if number < 5 else -1),
            longitude=(assets["longitude"] + 72 * number + 180) % 360 - 180,
        )
        for number in range(10)
    ]
    return pd.concat(copies)


def whole_job(folder: Path, assets: pd.DataFrame, *, capped: bool = False) -> tuple[dict[str, float], str]:
    """The seconds of each step, and a note. The import is into a new workspace."""
    folder.mkdir()
    assets.to_csv(folder / "assets.csv", index=False)
    archive, seconds, found, peaks = folder / "graph.zip", {}, {}, {"client": 0.0, "server": 0.0}
    steps = {
        "first": [
            ("load", folder / "assets.csv"),
            ("infer",),
            ("analyze", "-k", 50),
            ("export", "--all", "--out", archive),
        ],
        "second": [("import", archive)],
    }
    for name, commands in steps.items():
        server = Workspace(folder / name)
        try:
            with with_settings(*[_CAP] * capped):
                server.start()
            for words in commands:
                ran = run_command(*words, "--workspace", server.path, "--json")
                seconds[words[0]], found[words[0]] = ran.seconds, json.loads(ran.stdout)
                peaks["client"] = max(peaks["client"], ran.peak_mb)
                peaks["server"] = max(peaks["server"], psutil.Process(server.pid).memory_info().rss / 1e6)
            if capped and name == "second":  # the other large changes, which need only work
                for words in (("group", "--km", 5), ("infer", "--rules", "planning"), ("import", archive, "--replace")):
                    run_command(*words, "--workspace", server.path)
        finally:
            server.stop()
    if found["analyze"]["write_error"] or found["export"] != found["import"]:
        raise AssertionError(f"something was lost: {found['analyze']['write_error']}, {found['import']}")
    times = ", ".join(f"{step} {each:.0f} s" for step, each in seconds.items())
    size = f"{found['infer']['asset_count']:,} assets, {found['infer']['dependency_count']:,} dependencies"
    return (
        seconds,
        f"{size}; {times}; at most {peaks['client']:,.0f} MB in Python and {peaks['server']:,.0f} MB in Java",
    )
