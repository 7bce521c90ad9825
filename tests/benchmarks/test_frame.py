import numpy as np
import pytest

from benchmarks import __main__ as runner
from benchmarks import scaling
from benchmarks.frame import Measurement, as_row, run_command


@pytest.mark.parametrize(
    ("measured", "row"),
    [
        (Measurement("a|b", 0.1234, "s", 0.2), r"| a\|b | 0.123 s | at most 0.2 s | yes |  |"),
        (Measurement("a", 999, "times", 1000, at_least=True), "| a | 999 times | at least 1,000 times | **no** |  |"),
        (Measurement("a", None, "s", note="no\ndata"), "| a | none |  |  | no data |"),
    ],
)
def test_a_row_says_whether_its_target_is_met(measured, row):
    assert as_row(measured) == row


def test_a_command_is_not_charged_with_the_benchmarks_own_memory():
    held = np.ones(40_000_000)
    ran = run_command("--help")
    assert "analyze" in ran.stdout
    assert 5 < ran.peak_mb < held.nbytes / 1e6 / 2


def test_a_failing_suite_keeps_its_rows_and_fails_the_run(monkeypatch, capsys):
    def run(options):
        yield Measurement("first", 1, "s")
        raise RuntimeError("broken")

    monkeypatch.setattr(scaling, "run", run)
    assert runner.main(["scaling"]) == 1
    rows = capsys.readouterr().out.splitlines()[2:]
    assert rows == ["| first | 1 s |  |  |  |", "| The suite scaling | none |  |  | failed: broken |"]
