"""Output as Windows and its spreadsheets take it."""

import os
import subprocess
import sys

import pandas as pd
import pytest

import resilience_graph as rg
from resilience_graph.inputs.spreadsheet import write_csv


@pytest.mark.parametrize(
    ("arguments", "expected"), [("--help", ["may be off"]), ("--assets t.csv -k 1", ["delta = 0.1", r"Peña \u03a9"])]
)
def test_redirected_output_survives_a_narrow_code_page(tmp_path, arguments, expected):
    (tmp_path / "t.csv").write_text("id,name,class\n1,Peña Ω,water\n", encoding="utf-8")
    ran = subprocess.run(
        [sys.executable, "-m", "resilience_graph", "analyze", *arguments.split()],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp1252", "COLUMNS": "200"},
        capture_output=True,
        encoding="cp1252",
    )
    assert ran.returncode == 0, ran.stderr
    assert all(text in ran.stdout for text in expected)


def test_csv_with_accents_is_marked_for_excel_and_reads_back(tmp_path):
    write_csv(pd.DataFrame({"id": ["1", "2"], "class": "water", "name": [None, "Añasco"]}), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbfid,")
    assert rg.read_assets(tmp_path / "a.csv")["name"].iloc[1] == "Añasco"
    write_csv(pd.DataFrame({"id": ["1"], "name": ["Anasco"]}), tmp_path / "plain.csv")
    assert (tmp_path / "plain.csv").read_bytes().startswith(b"id,")
