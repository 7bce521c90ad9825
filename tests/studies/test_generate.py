import hashlib

import pytest

from resilience_graph import ResilienceError, analyze, what_if
from resilience_graph.inputs.generate import generate
from resilience_graph.inputs.network import network_of_files
from resilience_graph.model.adequacy import assess
from resilience_graph.model.flows import flows_of
from resilience_graph.model.network import fingerprint
from tests.support.studies import network_of_study


def test_a_seed_gives_one_network():
    assert fingerprint(generate(50, seed=1)) == fingerprint(generate(50, seed=1)) != fingerprint(generate(50))


@pytest.mark.parametrize("size", [9, 10, 128, 1000])
def test_any_size_has_every_class(size):
    assets = generate(size).assets
    assert (len(assets), assets["class"].nunique(), assets["name"].nunique()) == (size, 9, size)


def test_classes_have_the_papers_proportions():
    counts = generate(1000).assets["class"].value_counts()
    assert counts[["pharmacy", "substation", "water", "thermal_generation"]].tolist() == [527, 178, 105, 9]


def test_the_files_read_back_as_the_same_network(tmp_path):
    network = generate(60, out=tmp_path)
    files = network_of_files([tmp_path / "assets.csv"], [tmp_path / "dependencies.csv"], rules=None, infer=False)
    assert fingerprint(files) == fingerprint(network)


def test_a_real_inventory_is_not_overwritten(tmp_path):
    (tmp_path / "assets.csv").write_text("precious")
    with pytest.raises(ResilienceError, match="exists already"):
        generate(out=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_the_released_files_stay_as_they_were(tmp_path):
    generate(out=tmp_path)
    released = {
        "assets.csv": "ff58b0bbf8cd932e",
        "dependencies.csv": "377b8b2a8f2375cc",
        "areas.geojson": "22c0d3bb12fd9607",
    }
    assert {name: hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()[:16] for name in released} == released


def test_an_edited_study_is_kept(tmp_path, caplog):
    generate(20, out=tmp_path)
    generate(20, out=tmp_path)
    assert not caplog.text
    (tmp_path / "study.toml").write_text("precious")
    generate(20, out=tmp_path)
    assert (tmp_path / "study.toml").read_text() == "precious"
    assert "is kept" in caplog.text


@pytest.mark.parametrize(("size", "seed"), [(9, 0), (14, 1), (45, 2), (210, 0), (3000, 3)])
def test_the_grid_serves_everyone_with_nothing_failed(tmp_path, size, seed):
    generate(size, seed=seed, out=tmp_path)
    network = network_of_study(tmp_path / "study.toml")
    assert network.assets.query("`class` == 'substation'")["weight"].sum() == pytest.approx(900 * size)
    flows, notes = flows_of(network)
    assert notes + assess(network, flows).notes == []


def test_the_grid_has_lines_that_matter_only_together(tmp_path):
    generate(out=tmp_path)
    network = network_of_study(tmp_path / "study.toml")
    worst = analyze(network, k=2, only="power_line", settled=True).results[0].contingencies[0]
    assert worst.loss > 5 * sum(what_if(network, line, settled=True).loss for line in worst.assets)
