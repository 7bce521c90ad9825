"""An analyst's words, reworded for the page."""

import pandas as pd
import pytest

from resilience_graph.output.report.lay import LayWords
from resilience_graph.summary import Summary, Table

ASSETS = pd.DataFrame(
    [
        ("s:1", "Dam", "renewable_generation", "Dam (plant, Hills)"),
        ("s:12", "", "substation", "Substation 12 (Hills)"),
        ("my s:way/1 (b)", "--rm a.csv `x`", "water", "--rm a.csv `x` (water facility)"),
    ],
    columns=["key", "name", "class", "label"],
)
LAY = LayWords(ASSETS, files=["/home/ann/My maps/flood 100 year.tif"], places=["--north_side"])


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        ("Protect Dam (s:1) and s:12.", "Protect Dam (plant, Hills) and Substation 12 (Hills)."),
        ("Dam (renewable generation, s:1); s:12 (substation)", "Dam (plant, Hills); Substation 12 (Hills)"),
        ("s:123 and as:1 are others, at 12:30.", "s:123 and as:1 are others, at 12:30."),
        (
            "Mend --rm a.csv `x` (my s:way/1 (b)). Then s:1.",
            "Mend --rm a.csv `x` (water facility). Then Dam (plant, Hills).",
        ),
        ("In --north_side, 3 fail. So do 2 more.", "In --north_side, 3 fail. So do 2 more."),
        ("It fails. So --rm a.csv `x` does.", "It fails. So --rm a.csv `x` does."),
        ("They are old. Run `resilience infer` to renew them.", "They are old."),
        ("They are old. Run infer() to renew them. They count.", "They are old. They count."),
        ("Each has 3; --crews changes that.", "Each has 3."),
        ('It has none. Give columns={"id": "a. b"}, or strict=True.', "It has none."),
        ("It grows. More --stages may change it.", "It grows. More stages may change it."),
        (
            "No backup is timed, so `after` changes nothing.",
            "No backup is timed, so the setting “after” changes nothing.",
        ),
        ("--for ignores 2 assets.", "The setting “for” ignores 2 assets."),
        ("Areas (10 of 78; --json lists all)", "Areas (10 of 78)"),
        ("Dark (the first 15; to_dict() lists all 30)", "Dark (the first 15 of 30)"),
        ("Worst-hit areas (--json lists all)", "Worst-hit areas"),
        ("Losses from flood 100 year.tif", "Losses from “flood 100 year”"),
        ("/home/ann/My maps/flood 100 year.tif: it is dry.", "“flood 100 year”: it is dry."),
        ("Read C:\\gis\\wind_swath.shp.zip and data/a-b.CSV.", "Read “wind swath” and “a b”."),
        ("health_care at k = 3 loses 1.5 m, or -2%.", "health care at k = 3 loses 1.5 m, or -2%."),
    ],
)
def test_text(written, shown):
    assert LAY.text(written) == shown


def test_tables_have_labels_in_place_of_names_keys_and_classes():
    rows = {"Name": ["Dam"], "Class": ["x"], "Key": ["s:1"], "What fails": [["s:12", "group/5km/s/1"]], "k": [2]}

    (table,) = LAY.summary(Summary("", tables=(Table("", pd.DataFrame(rows)),))).tables

    assert list(table.rows) == ["Asset", "What fails", "Size"]
    assert table.cells() == [["Dam (plant, Hills)", "Substation 12 (Hills)\nAround Dam (plant, Hills)", "2"]]


def test_the_analyst_sees_a_file_but_not_its_folder():
    assert LAY.without_folders("/home/ann/My maps/flood 100 year.tif, /tmp/b.csv") == "flood 100 year.tif, b.csv"
