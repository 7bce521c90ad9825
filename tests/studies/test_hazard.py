import itertools
import math

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio

from resilience_graph.cascade import sampling
from resilience_graph.errors import ResilienceError
from resilience_graph.model.network import Network
from resilience_graph.model.region import Region
from resilience_graph.studies.analyze.study import analyze
from resilience_graph.studies.hazard import study as hazard_module
from resilience_graph.studies.hazard.study import hazard
from resilience_graph.words import percent
from tests.support.footprints import write_footprint
from tests.support.networks import problem_of, random_network, reference_network, slow_loss, slow_losses

EVERYWHERE = (-89, 39, -87, 41)


@pytest.fixture
def row():
    """A substation that supplies a hospital, and a pump, from west to east."""
    assets = {"id": ["a", "b", "c"], "class": ["substation", "health_care", "water"], "weight": 1, "latitude": 40.05}
    table = pd.DataFrame({**assets, "longitude": [-88.25, -88.15, -88.05]})
    return Network(table, pd.DataFrame({"asset": ["b"], "supplier": ["a"]}))


def by_id(study, column):
    return study.assets.set_index(study.assets["key"].str[-1])[column].sort_index().tolist()


def curves(tmp_path, text):
    (tmp_path / "curves.csv").write_text(text)
    return tmp_path / "curves.csv"


def test_agrees_with_the_exact_expectation(tmp_path):
    network = random_network(5, size=8)
    by_class = {"substation": 0.3, "cell_tower": 0.5, "water": 0.1, "health_care": 0.2}
    table = pd.DataFrame({"class": list(by_class), "probability": list(by_class.values())})
    found = hazard(network, write_footprint(tmp_path, [(*EVERYWHERE, 1)]), fragility=table, samples=40_000)

    system, chances = problem_of(network, 1).system, network.assets["class"].map(by_class).to_numpy()
    outcomes = np.array(list(itertools.product([False, True], repeat=8)))
    likelihood = np.where(outcomes, chances, 1 - chances).prod(axis=1)
    cascades = np.array([slow_losses(system, np.flatnonzero(failed)) for failed in outcomes])
    losses = cascades[:, 1:].sum(axis=1) @ system.weights
    mean = likelihood @ losses
    error = math.sqrt(likelihood @ (losses - mean) ** 2 / 40_000)

    low, high = found.confidence_interval
    assert found.expected_loss == pytest.approx(mean, abs=3 * error) and error < 0.01 * mean
    assert (high - low) / 2 == pytest.approx(1.96 * error, rel=0.03)
    outages = found.assets.sort_values("key")["outage_chance"]
    assert outages.tolist() == pytest.approx(likelihood @ (cascades[:, -1] > 0.5), abs=0.01)
    for loss, probability in found.exceedance.itertuples(index=False):
        assert likelihood[losses > loss + 1e-9].sum() - 0.01 <= probability
        assert probability <= likelihood[losses >= loss - 1e-9].sum() + 0.01


def test_samples_depend_on_the_seed_alone(tmp_path, monkeypatch):
    network, footprint = random_network(1), write_footprint(tmp_path, [(*EVERYWHERE, 110)])
    whole = hazard(network, footprint, samples=300, k=0).losses.tolist()
    monkeypatch.setattr(sampling, "_CELLS_PER_BLOCK", 170)
    monkeypatch.setattr(sampling, "_MOST_CHUNKS", 7)
    assert hazard(network, footprint, samples=400, k=0).losses.tolist()[:300] == whole
    assert hazard(network, footprint, samples=300, k=0, seed=1).losses.tolist() != whole


def test_overlaps_take_the_greatest_and_each_curve_applies(row, tmp_path):
    footprint = write_footprint(tmp_path, [(-88.3, 40, -88.2, 41, 8), (-88.3, 40, -88.1, 41, 2)], column="gust")
    table = (
        "class,median,beta,intensity,probability\nsubstation,4,0.693147,,\nhealth_care,,,2,0.25\nhealth_care,,,3,1\n"
    )
    found = hazard(row, footprint, fragility=curves(tmp_path, table), samples=10)
    assert by_id(found, "intensity") == [8, 2, 0]
    assert by_id(found, "failure_chance") == pytest.approx([0.841345, 0.25, 0], abs=1e-5)


def test_an_assets_own_curve_beats_its_classes_and_gaps_are_named(row, tmp_path):
    table = curves(tmp_path, "asset,class,probability\na,,0.5\n,substation,1\n,water,1\n")
    found = hazard(row, write_footprint(tmp_path, [(*EVERYWHERE, "x")]), fragility=table, samples=10, protected="c")
    assert by_id(found, "failure_chance") == [0.5, 0, 0]
    assert "no curve for health_care" in repr(found)


def test_a_supplier_outside_the_region_fails_too(row, tmp_path):
    footprint = write_footprint(tmp_path, [(-88.3, 40, -88.2, 41, 5000)])
    found = hazard(row, footprint, region=Region.near(40.05, -88.15, 1), samples=10)
    assert (found.expected_loss, found.worst.assets) == (3, ("assets:a",))
    assert "illustrative" in repr(found) and found.to_dict()["fragility"]["illustrative"]


def test_the_worst_k_lie_inside_the_footprint(tmp_path):
    network = random_network(2, size=14)
    found = hazard(network, write_footprint(tmp_path, [(-88.05, 39, -87, 41, 50)]), samples=1, k=2)
    exposed, system = np.flatnonzero(network.assets["longitude"] >= -88.05), problem_of(network, 1).system
    worst = max(slow_loss(system, pair) for pair in itertools.combinations(exposed, 2))
    assert (found.worst.loss, found.worst.status) == (pytest.approx(worst), "proved")
    assert set(found.worst.assets) <= set(network.assets["key"][exposed])


def test_a_footprint_that_misses_says_so(row, tmp_path):
    found = hazard(row, write_footprint(tmp_path, [(0, 0, 1, 1, 100)]), samples=10)
    assert (found.expected_loss, found.worst) == (0, None) and "No asset lies inside" in repr(found)


def test_an_interrupted_run_keeps_its_samples(row, tmp_path, monkeypatch):
    def first_two_chunks(experiment, numbers):
        if numbers.start >= 2000:
            raise KeyboardInterrupt
        return sampling.sample(experiment, numbers)

    monkeypatch.setattr(hazard_module, "sample", first_two_chunks)
    found = hazard(row, write_footprint(tmp_path, [(*EVERYWHERE, 110)]), workers=1)
    assert (found.samples, found.interrupted) == (2000, True) and "partial" in repr(found)


def write_raster(path, crs, west, north, cell, stated_crs=True):
    """Two cells, which hold the assets a and b; the second has no data."""
    grid = {"width": 2, "height": 1, "transform": rasterio.Affine(cell, 0, west, 0, -cell, north)}
    with rasterio.open(path, "w", count=1, dtype="int16", nodata=999, crs=crs if stated_crs else None, **grid) as file:
        file.write(np.array([[[150, 999]]], dtype="int16"))
        file.scales = (0.01,)
    return path


@pytest.mark.parametrize("grid", ["degrees", "from 0 to 360", "projected", "unstated"])
def test_geotiff(row, tmp_path, grid):
    x, y = pyproj.Transformer.from_crs(4326, 32616, always_xy=True).transform(-88.3, 40.1)
    place = {"degrees": ("EPSG:4326", -88.3, 40.1, 0.1), "from 0 to 360": ("EPSG:4326", 271.7, 40.1, 0.1)}
    path = write_raster(tmp_path / "flood.tif", *place.get(grid, ("EPSG:32616", x, y, 8500)), grid != "unstated")
    if grid == "unstated":
        with pytest.raises(ResilienceError, match="crs="):
            hazard(row, path, fragility="depth_m")
    found = hazard(row, path, fragility="depth_m", samples=10, crs="EPSG:32616" if grid == "unstated" else None)
    assert by_id(found, "intensity") == [1.5, 0, 0]


def test_maria(shared):
    swath = shared / "data/puerto-rico/maria_wind_swath_derived.geojson"
    found = hazard(reference_network(shared, "puerto-rico"), swath, samples=200, k=2)
    assert set(found.assets["intensity"]) == {50, 64}
    assert found.worst.loss == pytest.approx(2628.2177, abs=1e-3)
    assert found.assets["outage_chance"].mean() > found.assets["failure_chance"].mean() > 0


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ("kind,median\nwater,1\n", "column named class"),
        ("class,median,beta\nwater,1,\n", "line 2: give a median and a beta"),
        ("class,median,beta\nwater,1,1\nwater,2,1\n", "line 3: water has a lognormal curve"),
        ("class,median,beta\nwatr,1,1\n", "Did you mean 'water'"),
        ("class,intensity,probability\nwater,1,40\n", "line 2: give a probability from 0 to 1"),
        ("class,intensity,probability\nwater,1,0.4\nwater,2,0.3\n", "line 3: water is less likely"),
        ("class,intensity,probability\nwater,1,0.4\nwater,1,0.5\n", "line 3: water has two steps"),
        ("class,probability,unit\nwater,1,kt\nems,1,mph\n", "mixes the units"),
    ],
)
def test_bad_curves(row, tmp_path, table, complaint):
    with pytest.raises(ResilienceError, match=complaint):
        hazard(row, write_footprint(tmp_path, [(*EVERYWHERE, 1)]), fragility=curves(tmp_path, table))


@pytest.mark.parametrize(
    ("columns", "options", "complaint"),
    [
        ({"column": "speed"}, {}, "unit of speed"),
        ({"column": "speed", "gust": 3}, {"fragility": "wind_kt"}, "speed or gust"),
        ({}, {"intensity": "wind_k"}, "Did you mean 'wind_kt'"),
        ({}, {"fragility": "depth_m"}, "curves are for depth_m"),
        ({}, {"fragility": "wind"}, "no fragility file"),
        ({"depth_m": "deep"}, {"intensity": "depth_m"}, "deep"),
        ({}, {"samples": 0}, "samples"),
    ],
)
def test_bad_footprints(row, tmp_path, columns, options, complaint):
    with pytest.raises(ResilienceError, match=complaint):
        hazard(row, write_footprint(tmp_path, [(*EVERYWHERE, 1)], **columns), **options)


def test_a_broken_geotiff(row, tmp_path):
    (tmp_path / "flood.tif").write_text("not a picture")
    with pytest.raises(ResilienceError, match=r"Cannot read .* as a GeoTIFF"):
        hazard(row, tmp_path / "flood.tif", fragility="depth_m")


def test_the_summary_states_its_protection_and_other_assumptions(row, tmp_path):
    given = {"protected": ["substation", "c"], "backup": {"health_care": {"power": 1}}, "essential": "power"}
    found = hazard(row, write_footprint(tmp_path, [(*EVERYWHERE, 150)]), samples=10, delta=0.2, **given)
    summary, protection = found._summary(), "ith all substation assets and assets:c protected"
    assert protection in summary.title and f"{protection}, the expected loss is" in summary.sentences[1]
    assert "2 cannot be damaged" in summary.sentences[0]
    notes = " ".join(summary.notes)
    assert all(words in notes for words in ["δ = 0.2", "stands in for power", "without power, 1 stage", "of wind_kt"])


def test_the_worst_set_has_the_figures_of_an_analysis(tmp_path):
    network = random_network(2, size=14)
    sentences = hazard(network, write_footprint(tmp_path, [(*EVERYWHERE, 50)]), samples=1, k=2)._summary().sentences
    analysis = analyze(network, k=2)
    worst = analysis.results[0].contingencies[0]
    figures = percent(worst.loss / analysis.full_service), percent(worst.service_by_stage[-1])
    assert "{} of the service over 3 stages, leaving {} at the last".format(*figures) in sentences[2]


def test_the_notes_say_when_a_partial_loss_is_left_out(row, tmp_path):
    path = write_footprint(tmp_path, [(*EVERYWHERE, 30)])
    for curves, is_said in [("hurricane", True), ("wind_kt", False)]:
        assert ("is not counted" in " ".join(hazard(row, path, fragility=curves, samples=1, k=0).notes)) == is_said
