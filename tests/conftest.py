import json
import os
import re
import signal
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

SHARED = Path(__file__).resolve().parents[2] / "shared"

# Before anything else runs: no test may reach a server that the environment names.
for name in [name for name in os.environ if name.startswith("NEO4J_") or name == "RESILIENCE_WORKSPACE"]:
    del os.environ[name]

# A shell starts background jobs with Ctrl-C ignored, and the tests of Ctrl-C would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

pytest_plugins = ["tests.support.neo4j", "tests.support.chromium", "tests.support.markers"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--grids", type=int, default=20, help="how many seeded networks with flows to check")
    parser.addoption("--awkward", type=int, default=100, help="how many problems with awkward numbers to solve")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI a skip is a failure, except for want of the reference data."""
    report = yield
    if report.skipped and os.environ.get("CI") and not hasattr(report, "wasxfail"):
        reason = report.longrepr[2]
        if SHARED.is_dir() or "../shared" not in reason:
            report.outcome, report.longrepr = "failed", f"No test may skip in CI. {reason}"
    return report


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("needs the real data and reference networks in ../shared")
    return SHARED


@dataclass
class Ran:
    exit_code: int
    stdout: str
    stderr: str

    @property
    def json(self):
        assert self.exit_code == 0, self.stderr
        return json.loads(self.stdout)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs `resilience` in this process, in a scratch folder.

    An unexpected exception fails the test, and so does advice to give a flag that the command lacks.
    """
    from resilience_graph.cli.main import main
    from tests.support.advice import known_flags, wrong_flags

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")

    def run(*arguments):
        capsys.readouterr()
        typed = [str(argument) for argument in arguments]
        with pytest.raises(SystemExit) as ended:
            main(typed)
        ran = Ran(ended.value.code or 0, *capsys.readouterr())
        if typed and typed[0] in known_flags() and "--help" not in typed:
            said = re.sub(r"[│\s]+", " ", ran.stderr) if ran.exit_code == 2 else ran.stderr + ran.stdout
            wrong = [each for each in wrong_flags(said, typed[0]) if each[1] not in " ".join(typed)]
            assert not wrong, f"No such flag: {wrong}\n{said}"
        return ran

    return run
