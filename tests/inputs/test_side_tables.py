"""The tables that studies take beside a network: their units, their columns, and the advice about them."""

import logging
import re
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio

import resilience_graph as rg
from resilience_graph import ResilienceError
from resilience_graph.inputs import population
from resilience_graph.inputs.amounts import read_costs, read_repairs
from resilience_graph.inputs.curves import read_curves
from resilience_graph.inputs.outages import read_observed
from resilience_graph.inputs.polytopes import read_polytopes
from resilience_graph.inputs.population import read_population
from resilience_graph.inputs.table_options import TableOptions
from resilience_graph.inputs.tracks import read_track

TOWN = """id,name,class,latitude,longitude
G,Plant,thermal_generation,10.1,20.0
A,North,substation,10.1,20.1
B,South,substation,10.0,20.2
H,Clinic,health_care,10.0,20.1
"""
FLOOD = 'depth_m,geometry\n1,"POLYGON ((19 9, 21 9, 21 11, 19 11, 19 9))"\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "resilience_graph")
    Path("town.csv").write_text(TOWN)
    Path("flood.csv").write_text(FLOOD)


@pytest.fixture
def town():
    return rg.Network(rg.read_assets("town.csv"), infer=True)


def table(text, name="t.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return Path(name)


def workbook(name, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(name)
    return Path(name)


def warnings(caplog):
    return " ".join(each.getMessage() for each in caplog.records if each.levelno >= logging.WARNING)


@pytest.mark.parametrize(
    ("text", "costs"),
    [
        ("Asset,Cost (USD)\nA,12500\nB,3000", (12_500, 3000)),
        ('asset,cost\nA,"$12,500.00"\nB,"US$ 3,000.10"', (12_500, 3000.1)),
        ('asset,cost\nA,"12,500"\nB,300', (12_500, 300)),
        ("asset,Cost ($M)\nA,1.1\nB,0.25", (1_100_000, 250_000)),
        ("asset,cost_musd\nA,1.125\nB,2", (1_125_000, 2_000_000)),
        ("asset,Estimated hardening cost (2023 $000)\nA,12.5\nB,3", (12_500, 3000)),
        ("asset,Cost ($M)\nA,50M\nB,2", (50e6, 2e6)),
        ("asset,cost\nA,50M\nB,$1.2 billion", (50e6, 1.2e9)),
        ("asset,cost\nA,750k\nB,1e6", (750e3, 1e6)),
        ("Anlage;Kosten (T€)\nA;1.250,5\nB;3", (1_250_500, 3000)),
        ("asset;cost\nA;12.500 €\nB;1,2 Mio. EUR", (12_500, 1_200_000)),
        ("asset,cost\nA,1.125\nB,2", (1.125, 2)),
        ("asset,cost,unit\nA,2,$M\nB,300,$k", (2e6, 3e5)),
        ("asset,cost,unit\nA,2,each\nB,3,Unit 2", (2, 3)),
        ("asset,cost\n,$M\nA,2\nB,3", (2e6, 3e6)),
        ("asset,cost\n,($M)\nA,2\nB,3", (2e6, 3e6)),
        ("name,class,cost,cost per km\nA,substation,2,9\nB,substation,3,9\nA,substation,2,9\nTotal,,7,", (2, 3)),
    ],
)
def test_costs_as_people_write_them(text, costs):
    assert read_costs(table(text)) == dict(zip("AB", costs, strict=True))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("asset,cost\nA,$5\nB,€6", r"mixes \$ and EUR \(line 3\)"),
        ("asset,Cost (USD)\nA,5\nB,6 CAD", "mixes USD and CAD"),
        ("asset,cost,currency\nA,5,USD\nB,6,GBP", "mixes USD and GBP"),
        ("asset,cost,currency\nA,€5,USD", "line 2: its currency is USD, but"),
        ("asset,Cost ($000)\nA,2M", "differ in scale"),
        ("asset,cost\nA,5-6M", "line 2.*'5-6M' is not a number"),
        ("asset,cost\nA,<$5", "line 2.*is not a number"),
        ("asset,cost\nA,5 mil", "line 2.*is not a number"),
        ("asset,cost\nA,40%", "line 2.*is not a number"),
        ("asset,cost\nA,($5)", "line 2: give A a cost above 0"),
        ("asset,cost\nA,1\nB,", "line 3: give B a cost above 0"),
        ('asset,Cost ($M)\nA,"1,250"', "could have decimals or thousands"),
        ("asset,Cost ($/km)\nA,5", "not a table of costs"),
        ("asset,upgrade cost,total cost\nA,5,6", "several columns"),
    ],
)
def test_costs_that_are_not_guessed(text, complaint):
    with pytest.raises(ResilienceError, match=complaint):
        read_costs(table(text))


def test_columns_and_rows_are_accounted_for(caplog):
    costs = read_costs(table('Asset,Cost (万),Owner\nA,"12,500",x\nB,2,y\nB,2,y'))
    assert costs == {"A": 12_500, "B": 2}
    said = "3 rows read = 2 costs + 1 repeated. Columns used: 'Asset', 'Cost (万)' as cost. Ignored: 'Owner'."
    assert said in caplog.text
    assert "'万' is no unit that is known" in warnings(caplog)
    assert "'12,500' in column 'Cost (万)' is read as 12500" in warnings(caplog)


def test_a_class_may_be_spelled_as_in_a_sentence():
    costs = read_costs(table("Class,Cost\nCell Tower,2\nSUBSTATION,3\nData Hall,4"))
    assert costs == {"cell_tower": 2, "substation": 3, "Data Hall": 4}


def test_a_name_beside_a_class(caplog):
    file = table("name,class,cost,Outage time,Restoration time\nNorth,substation,2,14:30,2020-01-01 10:00")
    assert read_costs(file) == {"substation": 2}
    assert 'for one asset, give columns={"asset": "name"}' in warnings(caplog)
    assert read_costs(file, TableOptions(columns={"asset": "name"})) == {"North": 2}
    failed = read_repairs(file, failed=True)
    assert (failed.names, failed.durations) == (("North",), {})


def test_assets_with_no_cost_are_named(town, caplog):
    plan = rg.harden(town, budget=20e6, k=1, steps=1, costs=table("asset,Cost ($M)\nNorth,15\nSouth,30"))
    assert re.search(r"no cost for 2 assets.*Plant \(town:G\) and Clinic \(town:H\)", warnings(caplog))
    assert "of a budget of 20,000,000" in str(plan)
    assert "e+0" not in str(plan)


def test_a_budget_in_the_headings_millions_is_questioned(town, caplog):
    costs = table("class,Cost ($M)\nsubstation,15\nhealth_care,2\nthermal_generation,3")
    assert not rg.harden(town, budget=20, k=1, steps=1, costs=costs).hardened
    assert "A budget of 20 buys nothing: the least cost is 2,000,000" in warnings(caplog)


def test_a_cut_of_nearly_all_is_not_all():
    assets = pd.DataFrame({"id": ["big", "small"], "class": "water", "weight": [1e12, 1]})
    said = str(rg.harden(rg.Network(assets), budget=1, k=1, steps=1))
    assert "by over 99.9%: from over 99.9% to under 0.1%" in " ".join(said.split())
    assert "100.0%" not in said


@pytest.mark.parametrize(
    ("heading", "cells", "end", "unit", "hours"),
    [
        ("duration_days", (12, 5), 17, "days", 408),
        ("Repair time (days)", (12, 5), 17, "days", 408),
        ("Days to repair", (12, 5), 17, "days", 408),
        ("MTTR [h]", (12, 5), 17, "hours", 17),
        ("Restoration time in weeks", (1, 0.5), 1.5, "weeks", 252),
        ("duration_min", (90, 30), 120, "minutes", 2),
        ("duration,unit", ("2,days", "12,h"), 2.5, "days", 60),
        ("duration", (12, 5), 17, None, 17),
        ("duration", ("2 weeks", "90 min"), 337.5, "hours", 337.5),
        ("days", ("1d 6h", "36:30"), 66.5, "hours", 66.5),
    ],
)
def test_durations_keep_their_unit(town, heading, cells, end, unit, hours):
    failed = table(f"asset,{heading}\nG,{cells[0]}\nA,{cells[1]}")
    plain = rg.repair(town, failed)
    assert (plain.schedule["finish"].max(), plain.time_unit) == (end, unit)
    assert rg.repair(town, failed, timeline=True).schedule["finish"].max() == hours


def test_two_tables_of_durations_are_brought_to_one_unit(town):
    failed, others = table("asset,days\nG,2\nA,"), table("class,hours\nsubstation,12", "d.csv")
    assert rg.repair(town, failed, durations=others).schedule["finish"].max() == 2.5


@pytest.mark.parametrize(
    ("heading", "unit"), [("Repair time (shifts)", "shifts"), ("repair_working_days", "working days")]
)
def test_a_unit_that_is_no_fixed_time_cannot_go_on_a_timeline(town, heading, unit):
    failed = table(f"asset,{heading}\nG,2")
    assert rg.repair(town, failed).time_unit == unit
    with pytest.raises(ResilienceError, match=f"in {unit}, which is no fixed length"):
        rg.timeline(town, failed)


def test_no_duration_is_assumed_in_silence(town, caplog):
    durations = table("asset,duration\nG,\nA,3")
    assert rg.repair(town, ["G", "A"], durations=durations).schedule["finish"].max() == 4
    assert "no duration for Plant (town:G), so its repair takes 1" in warnings(caplog)
    rg.timeline(town, durations=durations)
    assert "Only what has a duration fails, which leaves out G" in warnings(caplog)


def test_a_list_of_failures_is_questioned(caplog):
    listed = read_repairs(table("asset,status,crew days,backup_hours\nG,down,4,8\nA,fine,2,8"), failed=True)
    assert (listed.names, listed.durations) == (("G", "A"), {})
    assert "column 'crew days' is not used" in warnings(caplog)
    assert "every row counts as failed, whatever its status" in warnings(caplog)


@pytest.mark.parametrize("text", ["Storm report\n\nasset\nG\nA", "Details,Values\nasset,duration_days\nG,1\nA,2"])
def test_the_header_is_found_under_a_title(text):
    assert read_repairs(table(text), failed=True).names == ("G", "A")


@pytest.mark.parametrize(
    ("heading", "cells", "people"),
    [
        ("population", ('"12,500"', '"8,200"'), 20_700),
        ("Population (thousands)", (12.5, 8.2), 20_700),
        ("POP2020", ("12.5k", "8 200"), 20_700),
        ("Total population 2020,Male population", ("12500,1", "8200,1"), 20_700),
        ("population", ("12.500", 950), 13_450),
        ("population", (12.345, 0.655), 13),
    ],
)
def test_people_as_they_are_written(heading, cells, people):
    homes = table(f"name,{heading},lat,lon\na,{cells[0]},10.1,20.1\nb,{cells[1]},10.0,20.2")
    assert read_population(homes)["people"].sum() == pytest.approx(people)


def test_people_that_are_missing_or_doubtful(caplog):
    homes = table("name,people,lat,lon\na,10,10.1,20.1\nb,,10,20.2\nc,30,10,20\nd,5,,")
    assert read_population(homes)["people"].tolist() == [10, 20, 30]
    assert "4 rows read = 2 counted + 1 with no figure + 1 with no position" in caplog.text
    assert "on line 3, so each of those counts as the median, 20" in warnings(caplog)
    for heading, complaint in [("pop_density,x1", "no column of people"), ("pop2010,pop2020", "several columns")]:
        with pytest.raises(ResilienceError, match=complaint):
            read_population(table(f"{heading},lat,lon\n1,2,10.1,20.1"))


def raster(cells, name="people.tif", unit=None):
    shape = {"height": len(cells), "width": len(cells[0]), "count": 1, "dtype": "float32", "nodata": -200}
    with rasterio.open(name, "w", crs=4326, transform=rasterio.Affine(0.1, 0, 20.05, 0, -0.1, 10.15), **shape) as out:
        out.write(np.array([cells], dtype="float32"))
        if unit:
            out.set_band_unit(1, unit)
    return Path(name)


def test_people_from_a_raster(town):
    grid = raster([[100, -200], [0, 250]])
    power = rg.people(town, grid, failed="North", delta=0).by_service.set_index("service").loc["power"]
    assert power.tolist() == [350, 100]
    assert rg.timeline(town, durations={"North": "1d"}, population=grid).people["power"] == 350
    weighted = population.with_population(town.assets, town.rules, grid, {})
    assert weighted.set_index("id")["weight"][["A", "B"]].tolist() == [100, 250]
    with pytest.raises(ResilienceError, match="holds a density"):
        read_population(raster([[1]], unit="persons per km2"))


def test_a_large_raster_keeps_its_people_and_their_centre(monkeypatch):
    monkeypatch.setattr(population, "_MOST_CELLS", 4)
    found = read_population(raster([[1, 2, 3], [4, 5, 6], [7, 8, 9]]))
    assert len(found) <= 4
    assert found["people"].sum() == 45
    assert sum(row.people * row.geometry.x for row in found.itertuples()) == pytest.approx(45 * 20.1 + 5.1)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("class,intensity,probability\nwater,0.5,10%\nwater,1,40%", None),
        ("Class,Depth (ft),Probability (%)\nWater,0.5,10\nwater,1,40", "ft"),
        ("class;depth_m;probability\nwater;0,5;0,100\nwater;1;0,400", "m"),
        ("class,intensity,probability\nwater,0.5 ft,0.1\nwater,1 feet,0.4", "ft"),
    ],
)
def test_steps_with_units(text, unit):
    curves = read_curves(table(text))
    steps = curves.curves["water"]
    assert (steps.thresholds, steps.probabilities, curves.unit) == ((0.5, 1), (0.1, 0.4), unit)


def test_the_units_of_a_smooth_curve(caplog):
    curves = read_curves(
        table("class,Median (mph gust),beta,Repair time (hours),span (mi),by\npower_line,90,0.2,36,1,me")
    )
    assert (curves.unit, curves.states["power_line"][0].days) == ("mph gust", 1.5)
    assert curves.spans == {"power_line": pytest.approx(1.609344)}
    assert "Ignored: 'by'." in caplog.text
    with pytest.raises(ResilienceError, match="line 2: its repair_time has no unit"):
        read_curves(table("class,median,beta,repair_time\nwater,1,1,3"))
    with pytest.raises(ResilienceError, match="line 2: its unit is not that of its median_ft"):
        read_curves(table("class,median_ft,beta,unit\nwater,1,1,m"))


def test_what_may_have_been_meant_to_count_is_named(caplog):
    assert read_costs(table("Bids in millions\n\nasset,cost\nA,2")) == {"A": 2}
    assert "Line 1 speaks of millions" in warnings(caplog)
    read_curves(table("class,Hs,probability\nwater,2,0.6"))
    assert 'give columns={"intensity": "Hs"}' in warnings(caplog)
    assert read_curves(Path("t.csv"), TableOptions(columns={"intensity": "Hs"})).curves["water"].thresholds == (2,)


def test_shares_in_percent(caplog):
    found = read_polytopes(table("asset,supplier,min,Max (%),checked by\nH,*,30%,60,me"))
    assert found == {"H": [({"*": 1}, ">=", 0.3), ({"*": 1}, "<=", 0.6)]}
    assert "'checked by' is not used" in warnings(caplog)


def test_tracks_and_records_with_a_spreadsheets_dates(caplog):
    track = read_track(table("time,lat,lon,wind_kt,rmw,mb\n42998,17,-64,90,20 km,1\n42998.25,17.5,-65,80,10 nm,1"))
    assert str(track.fixes["time"][1]) == "2017-09-20 06:00:00+00:00"
    assert track.fixes["rmw_km"].tolist() == [20, 18.52]
    assert "Ignored: 'mb'." in caplog.text
    record = read_observed(table("date,place,customers_served,customers_out,by\n42998,X,1.5M,250k,me"))
    assert record.rows[["served", "out"]].iloc[0].tolist() == [1_500_000, 250_000]
    assert "1 row read = 1 used. Columns used: 'date' as time, 'place'" in caplog.text


def test_a_workbook_with_a_page_of_notes_and_figures_typed_as_text():
    rows = [["asset", "Cost (EUR)"], ["A", "1.200"], ["B", "250,5"]]
    assert read_costs(workbook("b.xlsx", Notes=[["From the bids"], ["of May"]], Bids=rows)) == {"A": 1200, "B": 250.5}
    assert read_costs(workbook("b.xlsx", Bids=[rows[0], ["A", 1.125], ["B", "250,5"]])) == {"A": 1.125, "B": 250.5}


def test_each_table_takes_only_the_options_that_it_needs():
    book = workbook("b.xlsx", Failed=[["asset"], ["G"]], Times=[["asset", "days"], ["G", 2]])
    options = TableOptions(sheet=["Costs", "Times"], encoding="cp1250", decimal=",")
    assert read_repairs(book, options, failed=False).durations == {"G": (2, "days")}
    assert read_costs(table("asset,cost\nŁódź,2.500\nB,0.5"), options) == {"Łódź": 2.5, "B": 0.5}
    Path("t.csv").write_bytes("asset,cost\nŁódź,2.500".encode("cp1250"))
    assert read_costs(Path("t.csv"), options) == {"Łódź": 2500}


COMMANDS = {
    "cost": ["harden --budget 2k -k 1 --steps 1 --costs", "analyze --attack-budget 2k --cost water=$5 --costs"],
    "duration": ["repair A --durations", "repair --failed", "timeline --durations", "timeline --failed"],
    "max": [
        f"{command} --polytopes"
        for command in ("what-if A", "sweep -k 1 --stages 1 --workers 1", "repair A --duration A=1h")
    ],
    "median": [
        f"{command} --samples 2 --workers 1 --fragility"
        for command in ("hazard flood.csv -k 0", "timeline --hazard flood.csv")
    ],
    "population": ["people --fail A", "timeline --duration A=1h --population"],
}
ROWS = {
    "cost": (["asset", "cost"], ["A", 2]),
    "duration": (["asset", "duration"], ["A", 2]),
    "max": (["asset", "supplier", "coefficient", "max"], ["H", "*", 2, 2]),
    "median": (["class", "beta", "median"], ["substation", 1, 2]),
    "population": (["lat", "lon", "population"], [10, 20, 2]),
}


@pytest.mark.parametrize(("role", "command"), [(role, each) for role in COMMANDS for each in COMMANDS[role]])
def test_the_advice_works_on_the_command_that_gave_it(cli, role, command):
    def followed(file, advice):
        """The command's JSON, once what its error advises is added."""
        typed = [*shlex.split(command), file, "--assets", "town.csv", "--json"]
        refused = cli(*typed)
        assert refused.exit_code == 1
        return cli(*typed, *shlex.split(re.search(advice[0], refused.stderr)[0] + advice[1])).json

    header, row = ROWS[role]
    workbook("b.xlsx", Old=[header, [*row[:-1], "junk"]], New=[header, row])
    assert followed("b.xlsx", (r"--[a-z-]*(sheet|layer)", " New"))
    if role != "population":  # people come whole, so there the mark is clear
        figures = [*row[:-2], "1,200", 1] if role == "max" else [*row[:-1], "1,200"]
        table(f"{';'.join(header)}\n{';'.join(map(str, figures))}")
        assert followed("t.csv", (r"--decimal ,", ""))


def test_columns_can_be_named(cli, town):
    table("Site ref,Bid\nA,2\nB,3")
    typed = ["harden", "--budget", 2, "-k", 1, "--steps", 1, "--costs", "t.csv", "--assets", "town.csv", "--json"]
    assert "--column asset=…" in cli(*typed).stderr
    assert "--column cost=…" in cli(*typed, "--column", "asset=site ref").stderr
    assert "Did you mean 'Bid'?" in cli(*typed, "--column", "asset=site ref", "--column", "cost=Bids").stderr
    named = {"asset": "Site ref", "cost": "Bid"}
    assert rg.analyze(town, attack_budget=2, costs="t.csv", columns=named).parameters["costs"] == {"A": 2, "B": 3}
    table('asset,duration\nA,"1,200"')
    with pytest.raises(ResilienceError, match=r'decimal="\." or'):
        rg.repair(town, Path("t.csv"))
    assert rg.repair(town, Path("t.csv"), decimal=".").schedule["finish"].tolist() == [1200]


def test_a_reading_flag_with_no_table_is_bad_usage(cli):
    assert cli("what-if", "A", "--assets", "town.csv", "--decimal", ",").exit_code == 2


def test_an_inventorys_amounts_may_have_units():
    text = "id,class,weight,capacity,backup_hours\na,water,$1.5M,500 kW,2d\nb,water,20k,2 MW,6\nc,water,3,4 MW,90 min"
    assets = rg.read_assets(table(text), columns={"backup_hours": "backup_hours"})
    assert assets[["weight", "capacity", "backup_hours"]].to_numpy().T.tolist() == [
        [1_500_000, 20_000, 3],
        [0.5, 2, 4],
        [48, 6, 1.5],
    ]
