"""Runs the suites in this folder, each a module with `run(options)`, and prints one Markdown table."""

import argparse
import importlib
import pkgutil
import sys
import tempfile
import traceback
from pathlib import Path

from benchmarks.frame import HEADER, Measurement, Options, as_row

FOLDER = Path(__file__).resolve().parent
ON_REQUEST = ("beside", "kills", "large")  # too slow to run unless named


def suites() -> list[str]:
    names = (module.name for module in pkgutil.iter_modules([str(FOLDER)]))
    return sorted(name for name in names if "\ndef run(" in (FOLDER / f"{name}.py").read_text(encoding="utf-8"))


def parse(words: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Measure speed and memory.")
    parser.add_argument(
        "suites", nargs="*", help=f"any of {', '.join(suites())}; all but {', '.join(ON_REQUEST)} if none"
    )
    parser.add_argument(
        "--data", type=Path, metavar="FOLDER", help="holds data/ and reference/; ../shared if it exists"
    )
    parser.add_argument("--assets", type=Path, metavar="FILE", help="measure your own network")
    parser.add_argument("--dependencies", type=Path, metavar="FILE", help="its dependencies; inferred if left out")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw time against size, in the scaling suite")
    arguments = parser.parse_args(words)
    if unknown := sorted(set(arguments.suites) - set(suites())):
        parser.error(f"there is no suite {unknown[0]}; choose from {', '.join(suites())}")
    if arguments.dependencies and not arguments.assets:
        parser.error("--dependencies needs --assets")
    for path in (arguments.data, arguments.assets, arguments.dependencies):
        if path and not path.exists():
            parser.error(f"{path} does not exist")
    return arguments


def main(words: list[str] | None = None) -> int:
    """A suite that fails gets a row that says so, and the others still run."""
    arguments, failed = parse(words), False
    data = arguments.data or FOLDER.parents[1] / "shared"
    print(HEADER, flush=True)
    for name in arguments.suites or [name for name in suites() if name not in ON_REQUEST]:
        with tempfile.TemporaryDirectory(prefix="resilience-benchmark-") as scratch:
            files = arguments.assets, arguments.dependencies, arguments.plot
            options = Options(Path(scratch), data if data.is_dir() else None, *files)
            try:
                for measured in importlib.import_module(f"benchmarks.{name}").run(options):
                    print(as_row(measured), flush=True)
            except Exception as error:
                traceback.print_exc()
                print(as_row(Measurement(f"The suite {name}", None, "", note=f"failed: {error}")), flush=True)
                failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
