import pickle

import numpy as np
import pandas as pd
import pytest

from resilience_graph import Network
from resilience_graph.case.hours import HourlyCase
from resilience_graph.errors import ResilienceError
from resilience_graph.studies.hazard.exposure import expose
from resilience_graph.studies.timeline.crews import Crews, crews_of
from resilience_graph.studies.timeline.damage import harm_of, named_damage
from resilience_graph.studies.timeline.importance import importance
from tests.support.footprints import write_footprint
from tests.support.grids import grid
from tools import fit_storms


@pytest.fixture(scope="module")
def feeder():
    """A plant feeds `near`, and through it `far`, on which a tower rests."""
    sites = [
        ("plant", "plant", 0, 9),
        ("near", "substation", 1, 1),
        ("far", "substation", 2, 1),
        ("mast", "tower", 4, 0),
    ]
    links = [("trunk", "line", "plant", "near", 9), ("spur", "line", "far", "near", 9)]
    return HourlyCase(grid(sites, links, [("mast", "far", 1)]), {})


def ids(case):
    return case.network.assets["id"].tolist()


def mended(case, hours, crews):
    damage = named_damage(case, {ids(case).index(name): each for name, each in hours.items()}, crews)
    assert sorted(damage.asset[damage.part == 1]) == sorted(map(ids(case).index, hours))
    return {ids(case)[row]: hour for hour, row, part in zip(*damage, strict=True) if part == 0}


def test_what_rests_on_each_asset(feeder):
    served, worth = (
        dict(zip(ids(feeder), each, strict=True)) for each in importance(feeder.network, feeder.system.flows)
    )
    assert served == {"plant": 0, "trunk": 0, "near": 1, "spur": 0, "far": 6, "mast": 4}
    assert worth == pytest.approx({"plant": 7, "trunk": 7, "near": 7, "spur": 6, "far": 6, "mast": 4})


def test_named_failures_wait_for_their_own_sectors_crews(feeder):
    hours = {"spur": 10, "trunk": 10, "plant": 2.5, "mast": 7}
    assert mended(feeder, hours, None) == mended(feeder, hours, {"comms": 1}) == hours
    assert mended(feeder, hours, 1) == {"plant": 2.5, "trunk": 12.5, "spur": 22.5, "mast": 7}
    assert mended(feeder, hours, {"power": 2}) == {"plant": 2.5, "trunk": 10, "spur": 12.5, "mast": 7}
    assert mended(feeder, {"trunk": np.inf, "spur": 3}, 1) == {"spur": 3}


@pytest.mark.parametrize(
    ("crews", "complaint"),
    [
        ({"pwer": 1}, "Did you mean 'power'"),
        ({"line": 1}, "crews of power"),
        ({"power": 0}, "1 or more"),
        (1.5, "whole"),
    ],
)
def test_bad_crews(feeder, crews, complaint):
    with pytest.raises(ResilienceError, match=complaint):
        crews_of(feeder.network, crews)


@pytest.mark.parametrize("seed", range(5))
def test_crews_agree_with_handing_out_jobs_hour_by_hour(seed):
    random = np.random.default_rng(seed)
    sector, hours, worth = random.integers(2, size=30), random.integers(1, 9, 30).astype(float), random.random(30)
    ends = np.full(30, np.nan)
    for hour in range(300):
        for job in np.argsort(-worth / hours):
            if np.isnan(ends[job]) and (ends[sector == sector[job]] > hour).sum() < (1, 4)[sector[job]]:
                ends[job] = hour + hours[job]
    assert Crews(("a", "b"), sector, (1, 4)).finish(np.arange(30), hours, worth).tolist() == ends.tolist()


@pytest.fixture
def harm(tmp_path):
    def to_substations(count, wind_kt, curves=None, crews=None, **options):
        sites = pd.DataFrame({"id": range(count), "class": "substation", "latitude": 40, "longitude": -88})
        case = HourlyCase(Network(sites, rules="lifelines"), {})
        footprint = write_footprint(tmp_path, [(-89, 39, -87, 41, wind_kt)])
        fragility = curves and pd.DataFrame(curves)
        return harm_of(case, expose(case.network, footprint=footprint, fragility=fragility, **options), crews)

    return to_substations


def changes(damage, row=0):
    return sorted(zip(damage.hour[damage.asset == row], damage.part[damage.asset == row], strict=True))


def test_a_partial_loss_is_restored_in_pieces_and_its_work_grows_with_the_faults(harm):
    curves = {"class": ["substation"], "partial": True, "median": 50, "exponent": 1, "repair_hours": 16}
    at_median = harm(1, 50, curves)
    assert changes(at_median.draw(0, 0, 99)) == [(0, 0.5), (1, 0.375), (4, 0.25), (9, 0.125), (16, 0)]
    assert changes(at_median.draw(0, 0, 5))[-1] == (4, 0.25) and not at_median.is_random
    assert changes(harm(1, 150, curves).draw(0, 0, 99))[::4] == [(0, 0.875), (48, 0)]
    assert changes(harm(1, 50, curves, crews=4).draw(0, 0, 99))[-1] == (7, 0)
    assert changes(harm(1, 5000, curves).draw(0, 0, 9))[0][1] < 1  # so it still transmits


def test_a_failed_site_comes_back_with_what_is_left_of_its_partial_loss(harm):
    curves = {"class": "substation", "partial": ["no", "yes"], "probability": [1, 0.5], "repair_hours": [4, 16]}
    assert changes(harm(1, 50, curves, crews=5).draw(0, 0, 99)) == [(0, 1), (4, 0.25), (5, 0.125), (7, 0)]


def test_states_are_drawn_by_their_chances_and_take_their_own_times(harm):
    curves = {"class": "substation", "state": ["slight", "extensive", "complete"], "median": [1, 80, 80 * np.e]}
    found = harm(2000, 80, curves | {"beta": 1, "repair_days": [9, 1, None]}, crews=2000)
    damage = found.draw(3, 0, 9999)
    shares = pd.Series(damage.hour[damage.part == 0]).value_counts() / 2000
    assert shares.to_dict() == pytest.approx({24: 0.5 - 0.159, 21 * 24: 0.159}, abs=0.03)
    assert found.is_random and any("usual days: substation 7" in note for note in found.notes)


def test_a_line_takes_as_long_as_its_broken_spans(tmp_path):
    ends = pd.DataFrame({"id": ["a", "b"], "class": "junction", "latitude": 40, "longitude": [-88, -87.9], "weight": 1})
    line = pd.DataFrame({"id": ["l"], "class": "power_line", "from": "a", "to": "b", "length_km": 8})
    case = HourlyCase(Network(pd.concat([ends, line]), rules="lifelines"), {})
    curves = pd.DataFrame({"class": ["power_line"], "probability": 0.5, "span_km": 4, "repair_hours": 9})
    footprint = write_footprint(tmp_path, [(-89, 39, -87, 41, 1)])
    found = harm_of(case, expose(case.network, footprint=footprint, fragility=curves))
    assert (found.chances[0, 2], found.hours[0, 2]) == pytest.approx((0.75, 9 * 1 / 0.75))


def test_draws_depend_on_seed_and_number_alone_and_survive_protection(harm):
    whole, protected = harm(40, 110, crews=999), harm(40, 110, crews=999, protected=["assets:0"])
    first = whole.draw(1, 5, 9999)
    assert np.array_equal(pickle.loads(pickle.dumps(whole)).draw(1, 5, 9999), first)
    assert not any(np.array_equal(whole.draw(*other, 9999), first) for other in [(1, 6), (2, 5)])
    spared = protected.draw(1, 5, 9999)
    assert np.array_equal(spared, np.array(first)[:, first.asset != 0]) and 0 in first.asset


def test_usual_crews_grow_with_the_inventory_and_wind_under_a_gale_does_nothing(harm):
    assert any("Crews: 10 for power" in note for note in harm(40, 60).notes)
    small, large = (harm(n, 60).draw(0, 0, 9999).hour[n:].mean() for n in (100, 1000))
    assert small == pytest.approx(large, rel=0.2)
    assert not len(harm(40, 33).draw(0, 0, 9999).hour)


def test_the_shipped_values_agree_with_irma_and_maria(shared):
    island = fit_storms.Island(shared / "data")
    points, by_area = island.beside(fit_storms.shipped(), 8)
    points = points.assign(error=(points["modelled"] - points["out"]).abs()).set_index(["storm", "service", "day"])
    points = points.sort_index()
    assert len(irma := points.loc["Irma", "comms"]) == 6 and (irma["error"] < 0.1).all()
    assert (island.ranks(by_area)["model"] >= 0.55).all()
    assert (points.loc["Maria", "comms"].loc[[29, 40], "error"] < 0.15).all()
    levels = island.residents.levels(island.lost(fit_storms.shipped(), "Maria", np.array([1.0, 10, 30, 90]), 4))
    assert max(levels["power"][0], levels["comms"][0]) <= 0.15
    assert (levels["water"][1:] > levels["power"][1:]).all()
