"""Work that would exhaust the memory is refused before it begins, and long work says that it goes on."""

import re

import numpy as np
import pandas as pd
import pytest

import resilience_graph as rg
from resilience_graph import progress
from resilience_graph.case import candidates
from resilience_graph.model import neighbours


def towers_and_substations(count, spread):
    rng = np.random.default_rng(0)
    where = {"latitude": 18.25 + rng.uniform(0, spread, count), "longitude": -66.5 + rng.uniform(0, spread, count)}
    return pd.DataFrame({"id": range(count), "class": ["cell_tower", "substation"] * (count // 2), **where})


def test_a_crowded_position_is_named():
    with pytest.raises(rg.ResilienceError, match=r"5,000 assets have one position, 18.25, -66.5.*6,250,000 dep"):
        rg.Network(towers_and_substations(5_000, 0), infer=True)


def test_a_smaller_crowd_gets_a_warning(caplog):
    rg.Network(towers_and_substations(60, 1), infer=True)
    assert "one position" not in caplog.text
    rg.Network(towers_and_substations(60, 0), infer=True)
    assert "60 assets have one position, 18.25, -66.5" in caplog.text


def test_rules_that_link_all_to_all_are_refused_with_advice_that_works(monkeypatch, tmp_path):
    monkeypatch.setattr(neighbours, "_MOST_DEPENDENCIES", 100_000)
    assets, rules = towers_and_substations(1_200, 0.05), tmp_path / "rules.toml"
    with pytest.raises(rg.ResilienceError, match=r"for (\w+).*under \[services.\1\].*nearest = 5"):
        rg.Network(assets, rules="published", infer=True)
    rules.write_text('base = "published"\n[services.power]\nnearest = 5\n[services.comms]\nnearest = 5\n')
    assert len(rg.Network(assets, rules=rules, infer=True).dependencies) <= 6_000


def test_strikes_that_hold_too_much_are_refused_with_a_radius_that_works(monkeypatch):
    monkeypatch.setattr(candidates, "_MOST_STRUCK", 2_000)
    network = rg.Network(towers_and_substations(200, 1), infer=True)
    with pytest.raises(rg.ResilienceError, match="Strikes of 200 km would take some 200 assets each") as refusal:
        rg.analyze(network, k=1, strike_km=200)
    radius = float(re.search(r"strike_km=(\d+)", str(refusal.value))[1])
    assert rg.analyze(network, k=1, strike_km=radius).results[0].status == "proved"


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("analyze -k 3 --method enumerate", r"worst set so far loses [\d.]+% .* --time-limit or --gap can"),
        ("harden --budget 2 -k 2", r"best plan so far leaves a worst loss of [\d.]+% .*, --time-limit can"),
        ("sweep -k 1-2 --stages 1 --workers 1", r"1 of 2 runs are done.* --time-limit can"),
    ],
)
def test_a_long_solve_says_so_where_no_bar_is_drawn(cli, monkeypatch, arguments, said):
    rg.generate(30, out="town")
    typed = [*arguments.split(), "--assets", "town/assets.csv"]
    monkeypatch.setattr(progress.Reminder, "is_due", lambda _: True)
    assert re.search(f"Still running after .*{said}", cli(*typed).stderr)


def test_reminders_come_ever_more_seldom(monkeypatch):
    now = [0]
    monkeypatch.setattr(progress.time, "perf_counter", lambda: now[0])
    reminder, due = progress.Reminder(), []
    for now[0] in range(1_000):
        if reminder.is_due():
            reminder.say("Working")
            due.append(now[0])
    assert due == [10, 30, 90, 270, 570, 870]
