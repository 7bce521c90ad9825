import csv
from pathlib import Path

import pandas as pd
import pytest

from resilience_graph.inputs.assets import read_assets
from resilience_graph.inputs.dependencies import read_dependencies
from resilience_graph.inputs.study import read_study

SITES = (
    "Código;Nombre;Tipo;Latitud;Longitud\n"
    "01;=Norte;hospital;18,4;-66,1\n02;[red]Sur;PTAP;18,3;-66,2\n03;Este;tienda;18;-66\n"
)
FLAGS = ("--class-value", "water=PTAP")


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def test_check_says_what_it_understood_and_writes_the_rejects(cli):
    shown = cli("check", write("my sites.csv", SITES), *FLAGS).stdout
    for expected in (
        "3 rows read = 2 loaded + 1 set aside",
        "Código",
        "[red]Sur",
        "'tienda' (1)",
        "18.30°N to 18.40°N",
    ):
        assert expected in shown
    with Path("my sites.rejects.csv").open(encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    assert (row["line"], row["reason"], row["Nombre"]) == ("4", "its class 'tienda' is unknown", "Este")


def test_out_writes_the_standard_columns_which_read_back_equal(cli):
    found = cli("check", write("my sites.csv", SITES), *FLAGS, "--out", "clean.csv", "--json").json
    assert (found["kind"], found["loaded"], found["columns"]["id"]) == ("assets", 2, "Código")
    assert Path("clean.csv").read_text().splitlines()[:2] == [
        "source,id,name,class,latitude,longitude,weight,capacity",
        "my sites,01,'=Norte,health_care,18.4,-66.1,,",
    ]
    original = read_assets("my sites.csv", class_values={"water": ["PTAP"]})
    pd.testing.assert_frame_equal(read_assets("clean.csv"), original.drop(columns="data_tipo"))


def test_a_written_study_reads_the_same_and_grows_file_by_file(cli):
    links = write("links.csv", "from,to\n02,01\n")
    assert cli("check", write("sites.csv", SITES), *FLAGS, "--study", "plan/study.toml").exit_code == 0
    shown = cli("check", links, "--direction", "from-supplies-to", "--study", "plan/study.toml").stdout
    assert "line 2 says that 01 needs 02" in shown
    study = read_study("plan/study.toml")
    assets = read_assets(study.assets[0][0], **study.assets[0][1])
    needs = read_dependencies(study.dependencies[0][0], assets=assets, **study.dependencies[0][1])
    assert needs[["asset", "supplier"]].to_numpy().tolist() == [["sites:01", "sites:02"]]
    assert "already lists" in cli("check", "sites.csv", "--study", "plan/study.toml").stderr


def test_refusals_exit_with_a_message_and_change_nothing(cli):
    write("sites.csv", SITES)
    write("links.csv", "asset,supplier,service\na,b,powr\n")
    for arguments, code, message in [
        (("sites.csv", "--strict"), 1, "line 3"),
        (("sites.csv", "--out", "sites.csv"), 1, "would be overwritten"),
        (("sites.csv", "--class", "water", "--direction", "two-way"), 1, "direction is for dependencies"),
        (("sites.csv", "--column", "id"), 2, "ROLE=COLUMN"),
        (("sites.csv", "--class", "water", "--weight", "-1"), 1, "weight must be"),
        (("links.csv",), 1, "Did you mean 'power'"),
        (("gone.csv",), 1, "no such file"),
    ]:
        ran = cli("check", *arguments)
        assert (ran.exit_code, ran.stdout) == (code, "")
        assert message in ran.stderr
    assert Path("sites.csv").read_text(encoding="utf-8") == SITES


def test_a_weight_of_0_is_a_weight(cli):
    cli("check", write("sites.csv", SITES), "--weight", "0", "--out", "clean.csv")
    assert read_assets("clean.csv")["weight"].tolist() == [0]


def test_the_columns_that_are_not_used_are_said_and_skipped_lines_are_counted(cli):
    write("a.csv", "Sites\nCode,Type,Beds,State\n1,clinic,5,open\n2,clinic,6,shut\nSource: the board\n")
    shown = " ".join(cli("check", "a.csv", "--exclude", "State=shut").stdout.split())
    assert "2 rows read = 1 loaded + 1 excluded. Skipped 2 other lines" in shown
    assert "Columns not used, but kept as text: 'Beds'." in shown
    found = cli("check", "a.csv", "--json").json
    assert found["unused_columns"] == ["Beds", "State"]
    assert found["skipped"][1] == {"line": 5, "what": "a note", "text": "Source: the board"}


def test_any_reading_logs_its_columns(caplog, tmp_path):
    with caplog.at_level("INFO", "resilience_graph"):
        read_assets(write(tmp_path / "a.csv", "Code,Type,Beds\n1,clinic,5\n"))
    assert "Columns used: 'Code' as id, 'Type' as class. Columns not used, but kept as text: 'Beds'." in caplog.text


def test_a_file_that_is_not_of_assets_gets_advice_for_what_it_is(cli):
    for text, flags, message in [
        ("asset,feeder\nH1,S1\n", (), "supplier=…"),
        ("name,backup supplier\nH1,S1\n", (), "supplier=…"),
        (",1,2\n1,0,1\n2,0,0\n", (), "--direction"),
        ("load,feeder\nH1,S1\n", (), "--kind dependencies"),
        ("hand_edit,asset\nweight,a:1\n", (), "saved edits"),
        ("[JUNCTIONS]\n J1 210\n", ("--class", "water"), "load-network"),
    ]:
        ran = cli("check", write("a.csv", text), *flags)
        assert (ran.exit_code, message in " ".join(ran.stderr.split())) == (1, True), ran.stderr


PLANTS = (
    "id,class,latitude,longitude,Total_MW\n"
    "1,thermal_generation,18.0,-66.0,90\n2,substation,18.0,-66.1,\n3,renewable_generation,18.0,-66.2,\n"
)
BOX = '"POLYGON ((-67 18, -66 18, -66 19, -67 19, -67 18))"'


def test_sources_with_no_capacity_are_said_to_be_unlimited(cli):
    def notices(*flags):
        return " ".join(cli("check", write("plants.csv", PLANTS), *flags, "--json").json["notices"])

    said = notices("--rules", "lifelines")
    assert "2 sources of generation can supply any amount" in said and "among 'Total_MW'" in said
    assert "1 source of generation" in notices("--rules", "lifelines", "--column", "capacity=Total_MW")
    assert "any amount" not in notices()


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (f"name,geometry\nPonce,{BOX}\n", "`resilience load-areas FILE`"),
        (f"wind_kt,geometry\n64,{BOX}\n", "`resilience hazard FILE`"),
        ("GEOID,POPULATION,LATITUDE,LONGITUDE\n72001,1884,18.2,-66.7\n", "[population]"),
        ("AL152017, MARIA, 1,\n20170916, 1200,  , TD, 12.2N,  49.7W,  30, 1006,\n", "timeline --storm other.csv"),
        ("lead_hours,latitude,longitude,wind_kt\n0,18,-65,90\n6,18,-66,95\n", "timeline --storm other.csv"),
        ("name,latitude,longitude\nPonce,18,-66\n", "--kind dependencies"),
    ],
)
def test_a_file_of_another_kind_is_sent_to_its_command(cli, text, advice):
    ran = cli("check", write("other.csv", text))
    assert ran.exit_code == 1 and advice in ran.stderr
    assert ("seems to hold" in ran.stderr) != ("--kind" in ran.stderr)


@pytest.mark.parametrize("stages", [3, 4])
def test_lines_that_are_added_to_a_study_join_its_sites_and_settle_it(cli, stages):
    cli("check", write("plants.csv", PLANTS), "--rules", "lifelines", "--study", "s.toml")
    write("s.toml", Path("s.toml").read_text().replace("stages = 3", f"stages = {stages}"))
    lines = write("lines.csv", 'id,geometry\n1,"LINESTRING (-66.0 18.0, -66.1 18.0)"\n')
    ran = cli("check", lines, "--class", "power_line", "--study", "s.toml")
    assert "The lines join 2 of the 3 sites" in ran.stdout and "format = 2" in Path("s.toml").read_text()
    depth = {"settled": True} if stages == 3 else {"stages": 4}  # the user's own is kept
    assert read_study("s.toml").analysis == {"k": "1-5", "delta": 0.1, **depth}
    assert ("write settled = true" in ran.stderr) == (stages == 4)


def test_rules_that_a_study_will_not_use_draw_a_warning(cli):
    cli("check", write("plants.csv", PLANTS), "--study", "s.toml")
    ran = cli("check", write("more.csv", PLANTS), "--rules", "lifelines", "--study", "s.toml")
    assert 'write rules = "lifelines"' in ran.stderr
