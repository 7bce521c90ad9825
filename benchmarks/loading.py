"""How long reading files takes, with no database."""

import csv
import json
import time
from collections.abc import Iterable
from pathlib import Path

from benchmarks.frame import Measurement, Options, run_command
from resilience_graph.inputs.assets import read_assets
from resilience_graph.inputs.dependencies import read_dependencies

_COPIES = 10
_SUPPLIERS_EACH = 10


def run(options: Options) -> Iterable[Measurement]:
    if options.data is None:
        yield Measurement("Check a national file of substations", None, "s", target=2, note="needs the public data")
        return
    national = options.data / "data/large/us_substations.csv"
    tenfold = _repeated(national, options.scratch / "tenfold.csv")
    for path, target in ((national, 2), (tenfold, 2 * _COPIES)):
        ran = run_command("check", path, "--class", "substation", "--json")
        work = f"Check {json.loads(ran.stdout)['loaded']:,} substations"
        yield Measurement(work, ran.seconds, "s", target=target, note=f"whole command, {ran.peak_mb:,.0f} MB")

    assets = read_assets(tenfold, asset_class="substation", source="us")
    links = _dependencies(("us:" + assets["id"]).tolist(), options.scratch / "dependencies.csv")
    started = time.perf_counter()
    count = len(read_dependencies(links, assets=assets))
    yield Measurement(f"Read {count:,} dependencies and find their assets", time.perf_counter() - started, "s")


def _repeated(path: Path, out: Path) -> Path:
    """Write the rows several times, each time with other ids."""
    with path.open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    with out.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows([f"{copy}-{row[0]}", *row[1:]] for copy in range(_COPIES) for row in rows)
    return out


def _dependencies(keys: list[str], out: Path) -> Path:
    """Make each asset depend on those before it, by shares that vary as real ones do."""
    with out.open("w", encoding="utf-8") as file:
        file.write("asset,supplier,share\n")
        for row, key in enumerate(keys):
            for step in range(1, _SUPPLIERS_EACH + 1):
                file.write(f"{key},{keys[row - step]},{(row + step / 11) / len(keys) / _SUPPLIERS_EACH:.12f}\n")
    return out
