"""The one label of each asset in a report."""

import pandas as pd

from resilience_graph.inputs.areas import read_areas
from resilience_graph.output.report.labels import page_labels
from tests.support.reports import grid, write_areas


def test_a_label_has_the_class_and_the_place_and_an_id_only_where_it_would_repeat(tmp_path):
    rows = [
        ("a:1", "PONCE", "cell_tower", -66.2, "PONCE (cell tower 1, Upper Valley)"),
        ("a:2", "PONCE", "cell_tower", -66.2, "PONCE (cell tower 2, Upper Valley)"),
        ("a:3", "PONCE", "cell_tower", -66.0, "PONCE (cell tower, Lower Valley)"),
        ("a:4", "PONCE", "transport", -65.83, "PONCE (transport facility, near Lower Valley)"),
        ("a:5", "Río Substation", "substation", -60.0, "Río Substation"),
        ("a:6", None, "ems", None, "EMS station 6"),
        ("a:7", " ", "data_centre", -66.0, "Data centre a:7 (Lower Valley)"),
        ("b:7", "", "data_centre", -66.0, "Data centre b:7 (Lower Valley)"),
    ]
    assets = pd.DataFrame(rows, columns=["key", "name", "class", "longitude", "label"]).assign(latitude=18.0)

    labels = page_labels(assets, read_areas(write_areas(tmp_path / "areas.geojson")))

    assert labels.to_dict() == assets.set_index("key")["label"].to_dict()


def test_a_link_lies_where_its_ends_do(tmp_path):
    labels = page_labels(grid().assets, read_areas(write_areas(tmp_path / "areas.geojson")))

    assert labels["g:north"] == "North (power line, Upper Valley – Lower Valley)"
    assert labels["g:spur"] == "Spur (power line, Lower Valley)"
