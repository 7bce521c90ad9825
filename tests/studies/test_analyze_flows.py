import json
import os
import signal

import pandas as pd
import pytest
from pytest import approx

from resilience_graph import Network, Region, analyze, compare, infer
from resilience_graph.case import Case
from resilience_graph.studies.analyze.ranking import SingleLosses
from tests.support.coast import LINES, coast


def worst(analysis, place=-1):
    return analysis.results[place].contingencies[0]


def test_results_lead_with_people_and_point_out_what_matters_together(caplog):
    analysis = analyze(coast(), k="1-2", **LINES)
    one, two = worst(analysis, 0), worst(analysis)
    assert (one.assets, one.loss, one.together, one.guessed) == (("l:c",), approx(7500), False, {"l:c": "join"})
    assert one.people_without == approx({"power": 3000, "comms": 1500, "health": 3000})
    assert one.unserved == approx({"generation": 30})
    assert (two.assets, two.loss, two.one_by_one, two.together) == (("l:a", "l:b"), approx(12500), approx(4000), True)
    assert (analysis.stages, analysis.settled, analysis.base_loss, analysis.full_service) == (2, True, 0, 12500)

    summary = analysis._summary()
    assert summary.sentences[0].startswith("The worst 2 failures would leave 8,000 people without power, 1,500 without")
    text = repr(analysis)
    assert "With 80 MW of generation unserved, that takes 100.0% of the region's service once the cascade has" in text
    assert "one by one they take 32.0% in all, but at once they take 100.0%" in text
    assert "At k = 1 the worst set rests on guesses" in text
    assert "summed" not in text and "still growing" not in caplog.text
    assert json.loads(json.dumps(analysis.to_dict()))["results"][0]["contingencies"][0]["unserved"] == one.unserved


def test_without_people_the_result_leads_with_what_is_unserved():
    analysis = analyze(coast("beds"), k=1, stages=2, delta=0, only="l:a")
    assert analysis._summary().sentences[:2] == (
        "The worst single failure would leave 20 MW of generation unserved at stage 2.",
        "That takes 16.0% of the region's service over 2 stages, leaving 84.0% at the last.",
    )
    assert worst(analysis).people_without == {}
    assert "the rating of l:b" in repr(analysis)  # which did not fail, but is full
    assert "Loss is service lost in beds, summed over the stages" in repr(analysis)


def test_a_link_that_only_a_guess_ties_to_a_failed_site_is_named():
    assert worst(analyze(coast(), k=1, only="v:south")).guessed == {"l:c": "join"}
    assert worst(analyze(coast(), k=1, only="v:village")).guessed == {}


def test_the_ranking_is_exact_and_leaves_out_what_cannot_fail():
    ranking = analyze(coast(), k=1, **LINES).ranking.set_index("key")["single_loss"]
    assert ranking.to_dict() == approx(
        {"v:north": 12500, "v:plant": 12500, "l:c": 7500, "v:south": 7500, "v:hospital": 3000, "l:d": 2500}
        | {"v:village": 2500, "l:a": 2000, "l:b": 2000, "v:mast": 1500}
    )


def test_backup_that_outlasts_the_outage_holds():
    assert worst(analyze(coast(), k=1, after="72h", **LINES)).people_without == approx(
        {"power": 3000, "comms": 1500, "health": 0}
    )


def test_a_shortage_with_nothing_failed_is_said_and_does_not_hide_a_pair():
    """Counted once for each member, the 3,000 would bring the two single losses above half of the pair's."""
    analysis = analyze(coast(plant={"capacity": 50}), k=2, **LINES)
    assert (analysis.base_loss, worst(analysis).one_by_one, worst(analysis).together) == (approx(3000), 0, True)
    assert analysis.notes and set(analysis.notes) <= set(analysis._summary().notes)
    assert "With nothing failed, 24.0% of service is lost" in repr(analysis)
    assert "none takes anything more alone" in repr(analysis)


def test_a_loop_is_not_called_settled(caplog):
    assets = pd.DataFrame({"id": ["a", "b"], "class": ["substation", "cell_tower"]})
    needs = pd.DataFrame({"asset": ["a", "b"], "supplier": ["b", "a"], "share": 0.5})
    looped = analyze(Network(assets, needs), k=1, settled=True)
    assert "at stage 3, when the cascade may not yet have settled" in repr(looped)
    assert "once the cascade has settled" not in repr(looped)
    assert "once the cascade has settled" in repr(analyze(Network(assets, needs[:1]), k=1, settled=True))


def test_out_of_time_the_ranking_says_which_losses_are_estimates():
    exact = analyze(coast(), k=1, **LINES)
    hurried = analyze(coast(), k=1, time_limit=1e-9, **LINES)
    assert exact.estimated == () and set(hurried.estimated) == set(exact.ranking["key"])
    both = exact.ranking.merge(hurried.ranking, on="key")
    assert (both["single_loss_y"] >= both["single_loss_x"] - 1e-6).all()
    assert "10 single losses are estimated" in hurried.notes[-1] and "Estimate" in repr(hurried)


def test_ctrl_c_in_the_ranking_keeps_the_proof_and_the_top(monkeypatch):
    make_exact = SingleLosses.make_exact

    def interrupted_after_three(losses, stop):
        def presses_then_asks():
            if (~losses.is_estimate).sum() == 3:
                os.kill(os.getpid(), signal.SIGINT)
            return stop()

        make_exact(losses, presses_then_asks)

    monkeypatch.setattr(SingleLosses, "make_exact", interrupted_after_three)
    analysis = analyze(coast(), k=1, **LINES)
    assert (analysis.interrupted, analysis.results[0].status) == (True, "proved")
    assert set(analysis.estimated) == set(analysis.ranking["key"][3:])
    assert "It was interrupted" in analysis.notes[-1]


def test_groups_and_strikes_are_judged_by_their_own_members():
    network = coast()
    network.assets["group"] = network.assets["key"].replace({"l:d": "l:c"})
    analysis = analyze(network, k=2, groups=True, **LINES)
    assert analysis.group_ranking["single_loss"].tolist() == approx([7500, 2000, 2000])
    assert worst(analysis).together
    strike = worst(analyze(coast(), k=1, strike_km=1, **LINES))
    assert (strike.assets, strike.together) == (("l:a", "l:b"), False)


def test_the_parameters_repeat_it():
    first = analyze(coast(), k=1, after="3d", region=Region.near(17.8, -66, 5), outside=True, **LINES)
    again = analyze(coast(), **json.loads(json.dumps(first.parameters)))
    assert worst(again) == worst(first)
    assert Case.read(coast(), first.parameters).system.stages == first.stages


def test_compare_names_what_changed_in_the_network():
    changes = {"a": {"capacity": 80}, "tie": {"capacity": 95}, "d": {"from": "v:north"}, "c": {"one_way": False}}
    changes |= {"south": {"demand": 25}, "mast": {"backup_hours": 100}}
    found = compare(analyze(coast(), k=1, **LINES), analyze(coast(**changes), k=1, after="72h", **LINES))
    assert {change: keys for change, keys in found.to_dict()["data"].items() if keys} == {
        "capacity": ["l:a", "l:tie"],
        "ends": ["l:c", "l:d"],
        "demand": ["v:south"],
        "backup_hours": ["v:mast"],
    }
    assert found.parameters.to_numpy().tolist() == [["after", None, "72h"]]
    for words in ["l:a, from 60 MW to 80 MW", "from none to 100 h", "is v:north ↔ v:village", "Before, it left 3,000"]:
        assert words in repr(found)


@pytest.mark.parametrize(("unit", "settled"), [("people", False), ("MW", True)])
def test_compare_does_not_subtract_losses_of_different_kinds(unit, settled):
    before = analyze(coast(), k=1, **LINES)
    found = compare(before, analyze(coast(unit), k=1, **LINES | {"settled": settled}))
    assert not found.same_measure and compare(before, before).same_measure
    assert "The losses cannot be compared" in repr(found) and "cannot be compared" in found.to_dict()["notes"][0]
    assert "goes from" not in repr(found) and "Change" not in repr(found)


def test_infer_does_not_call_a_need_unmet_that_a_network_meets():
    assert "generation" not in infer(coast()).unmet["service"].tolist()
