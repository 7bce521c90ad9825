import numpy as np
import pytest

from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.curves import read_curves, wind_unit
from resilience_graph.model.curve_sets import SHIPPED
from resilience_graph.model.curves import DamageState
from resilience_graph.model.fragility import Lognormal, Steps, Weibull
from resilience_graph.model.storm import GUST_FACTOR, MS_PER_KT

LIBRARY = """\
ID,Demand-Type,Demand-Unit,LS1-Family,LS1-Theta_0,LS1-Theta_1,LS2-Family,LS2-Theta_0,LS2-Theta_1,LS3-Family,LS3-Theta_0,LS3-Theta_1
X.1,Peak Ground Acceleration,g,lognormal,0.1,0.6,lognormal,0.2,0.5,lognormal,0.4,0.3
X.2,Peak Ground Acceleration,g,normal,0.3,0.1,,,,,,
X.3,Peak Ground Velocity,g,lognormal,9,0.5,,,,,,
X.4,Peak Ground Acceleration,g,,,,,,,,,
"""


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (tmp_path / "library.csv").write_text(LIBRARY)
        (tmp_path / "curves.csv").write_text(text)
        return read_curves(tmp_path / "curves.csv")

    return from_text


def medians(curves, who):
    return [state.curve.median for state in curves.states[who]]


@pytest.mark.parametrize(
    "text",
    [
        "class,state,median,beta\nwater,Complete,4,0.4\nwater,slight,1,0.1\nwater,Severe damage,3,0.3\n",
        "class;damage state;median_g;beta\nwater;DS1;1;0,1\nwater;DS3;3;0,3\nwater;DS4;4;0,4\n",
        "class,Slight Median,Slight Beta,median_extensive,beta_extensive,complete_median,complete_beta\n"
        "water,1,0.1,3,0.3,4,0.4\n",
    ],
)
def test_failure_begins_at_extensive_damage_in_every_layout(read, text):
    curves = read(text)
    assert curves.states["water"] == (
        DamageState(Lognormal(3, 0.3), None, "extensive"),
        DamageState(Lognormal(4, 0.4), None, "complete"),
    )
    assert curves.curves["water"] == Lognormal(3, 0.3) and "water at extensive" in curves.notes[0]


def test_states_with_other_names_fail_at_the_worst_unless_told(read):
    text = "class,state,median,beta,fails_at\nwater,down,4,1,\nwater,bent,2,1,{}\n"
    assert medians(read(text.format("")), "water") == [4]
    assert medians(read(text.format("Bent")), "water") == [2, 4]


def test_a_row_takes_a_curve_from_a_library(read):
    curves = read(
        "class,table,curve,fails_at,repair_days,median,beta\nwater,library.csv,X.1,moderate,2,,\nems,,,,5,0.7,0.2\n"
    )
    assert [(state.curve.median, state.days) for state in curves.states["water"]] == [(0.2, 2), (0.4, 5)]
    assert curves.states["ems"] == (DamageState(Lognormal(0.7, 0.2), 5),)
    assert (curves.unit, curves.measure) == ("g", "pga_g")


def test_a_library_may_name_its_classes_itself(read):
    lines = zip(LIBRARY.splitlines(), ["class", "water", "", "", ""], strict=True)
    curves = read("".join(f"{line},{name}\n" for line, name in lines))
    assert list(curves.states) == ["water"] and medians(curves, "water") == [0.4]


def test_partial_loss_and_repair_times(read):
    curves = read(
        "class,partial,median,beta,exponent,intensity,probability,repair_hours\n"
        "water,,9,0.5,,,,36\nwater,yes,5,,3,,,12\nems,TRUE,,,,2,0.1,\nems,1,,,,4,0.6,48\n"
    )
    assert curves.states == {"water": (DamageState(Lognormal(9, 0.5), 1.5),)}
    assert curves.partial == {
        "water": DamageState(Weibull(5, 3), 0.5),
        "ems": DamageState(Steps((2, 4), (0.1, 0.6)), 2),
    }
    assert Weibull(5, 3).chance(np.array([0, 5, 10])) == pytest.approx([0, 0.5, 1 - 0.5**8])
    assert Weibull(5, 3, 2).chance(np.array([1, 2, 5])) == pytest.approx([0, 0, 0.5])


def test_a_plain_table_may_have_other_columns_with_these_names(read):
    curves = read("asset,curve,state,median,beta\na,lognormal,PR,2,1\nb,lognormal,PR,3,1\n")
    assert curves.curves == {"a": Lognormal(2, 1), "b": Lognormal(3, 1)} and not curves.notes


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (LIBRARY, "does not say which class takes each curve"),
        ("class,table,curve\nwater,library.csv,X1\n", "curves.csv, line 2: .* no curve 'X1'. Did you mean 'X.1'"),
        ("class,table,curve\nwater,gone.csv,X.1\n", "line 2: there is no file"),
        ("class,curve\nwater,X.1\n", "line 2: name both a table and a curve"),
        ("class,table,curve\nwater,library.csv,X.2\n", "library.csv, line 3: only the lognormal"),
        ("class,table,curve\nwater,library.csv,X.4\n", "library.csv, line 5: water has no curve"),
        ("class,table,curve\nwater,library.csv,X.1\nems,library.csv,X.3\n", "mixes the units Peak Ground Acc"),
        ("class,table,curve,fails_at\nwater,library.csv,X.1,complete\n", "curves.csv, line 2: .* no state 'complete'"),
        ("class,state,median,beta\nwater,minor,1,1\nwater,slight,2,1\n", "line 3: water has this state twice"),
        ("class,state,median,beta,fails_at\nwater,a,1,1,a\nwater,b,2,1,b\n", "line 3: .* another fails_at"),
        ("class,state,median,beta\nwater,extensive,5,1\nwater,complete,2,1\n", "line 3: .* lower median"),
        ("class,probability,partial\nwater,1,half\n", "line 2: give yes or no"),
        ("class,probability,repair_days\nwater,1,0\n", "line 2: give a repair time above 0"),
        ("class,probability,repair_days,repair_hours\nwater,1,1,24\n", "line 2: .* not both"),
        ("class,intensity,probability,repair_days\nwater,1,0.1,1\nwater,2,0.2,2\n", "line 3: .* another repair time"),
    ],
)
def test_bad_tables(read, text, complaint):
    with pytest.raises(ResilienceError, match=complaint):
        read(text)


def test_published_tables_load_as_they_are_and_agree_with_the_shipped_sets(shared):
    folder = shared / "data/parameters"
    hazus = read_curves(folder / "hazus51_power_seismic_fragility.csv")
    assert hazus.curves["substation"] == Lognormal(0.35, 0.4) and "substation takes EP.S.M.A" in hazus.notes[0]
    assert hazus.states.items() <= SHIPPED["earthquake"].states.items()
    shaking = read_curves(folder / "earthquake_fragility_derived.csv")
    assert len(shaking.states) == 9
    for who in shaking.states:
        assert medians(SHIPPED["earthquake"], who) == pytest.approx(medians(shaking, who), abs=0.005)
    wind = read_curves(folder / "wind_fragility_derived.csv")
    assert (len(wind.states), wind.unit) == (4, "m/s")
    for who in wind.states:
        gusts = np.array(medians(SHIPPED["hurricane"], who)) * MS_PER_KT * GUST_FACTOR
        assert gusts[-len(wind.states[who]) :] == pytest.approx(medians(wind, who), abs=0.051)


@pytest.mark.parametrize(
    ("unit", "for_100_kt"),
    [("kt", 100), ("Knots of sustained wind", 100), ("m/s", 51.44), ("mph gust", 141.55), ("gusts, km/h", 227.8)],
)
def test_units_of_wind(unit, for_100_kt):
    assert 100 * wind_unit(unit)[0] == pytest.approx(for_100_kt, abs=0.01)
    assert wind_unit("m") is None
