"""What every suite is given, what it hands back, and how a whole command is timed."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Options:
    scratch: Path
    data: Path | None = None  # holds data/ and reference/
    assets: Path | None = None
    dependencies: Path | None = None
    plot: Path | None = None  # where to draw time against size


@dataclass(frozen=True)
class Measurement:
    work: str
    value: float | None  # None when it was skipped, or did not end; the note says which
    unit: str
    target: float | None = None  # in the same unit
    note: str = ""
    at_least: bool = False  # the target is a lower limit

    @property
    def is_met(self) -> bool:
        if self.value is None or self.target is None:
            return False
        return self.value >= self.target if self.at_least else self.value <= self.target


@dataclass(frozen=True)
class Ran:
    seconds: float
    peak_mb: float
    stdout: str


# A child starts with its parent's peak memory, so a small process stands between the benchmark and the command.
_TIMER = """
import resource, subprocess, sys, time
began = time.perf_counter()
code = subprocess.call(sys.argv[2:])
with open(sys.argv[1], "w") as file:
    print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=file)
sys.exit(code)
"""


def run_command(*arguments: object, environment: Mapping[str, str] | None = None) -> Ran:
    """Run `resilience` in a fresh process, with more variables if given. Peak memory is its largest resident set."""
    words = [str(argument) for argument in arguments]
    with tempfile.NamedTemporaryFile("r") as figures:
        command = [sys.executable, "-c", _TIMER, figures.name, sys.executable, "-m", "resilience_graph", *words]
        ended = subprocess.run(
            command, capture_output=True, text=True, check=False, env={**os.environ, **(environment or {})}
        )
        if ended.returncode:
            raise RuntimeError(f"resilience {' '.join(words)} failed: {ended.stderr.strip()}")
        seconds, peak = map(float, figures.read().split())
    return Ran(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6, ended.stdout)


HEADER = "| Work | Measured | Target | Met | Note |\n|---|---|---|---|---|"


def as_row(measured: Measurement) -> str:
    """A row of the Markdown table."""
    value = "none" if measured.value is None else f"{_rounded(measured.value)} {measured.unit}"
    target = met = ""
    if measured.target is not None:
        target = f"{'at least' if measured.at_least else 'at most'} {_rounded(measured.target)} {measured.unit}"
        met = "yes" if measured.is_met else "**no**"
    cells = (measured.work, value, target, met, measured.note)
    return "| " + " | ".join(" ".join(cell.replace("|", "\\|").split()) for cell in cells) + " |"


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"
