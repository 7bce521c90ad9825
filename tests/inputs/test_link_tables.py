"""Tables of links, and the ways into them: `read_network`, `check` and `--network`."""

from pathlib import Path

import pandas as pd
import pytest

import resilience_graph as rg
from resilience_graph.inputs.network import network_of_files
from resilience_graph.inputs.study import read_study
from resilience_graph.model.tables import standard_assets

SITES = """source,id,name,class,latitude,longitude,capacity,demand
plant,1,Riverside,thermal_generation,10.0,20.0,100,
sub,1,North,substation,10.1,20.0,,30
sub,2,South,substation,9.9,20.0,,50
care,2,Clinic,health_care,9.9,20.1,,
"""
LINKS = "id,from,to,capacity\na,plant:1,sub:1,60\nb,Riverside,South,\nc,North,2,25\n"
ONE_KIND = 'services.gas.network = true\nclasses.gas_main.carries = "gas"\nclasses.well.supplies = "gas"\n'
CASE = """function mpc = two
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 70 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 90 0];
mpc.branch = [1 2 0 0.1 0 50 0 0 0 0 1 -30 30; 1 2 0 0.1 0 40 0 0 0 0 1 -30 30];
"""


@pytest.fixture(autouse=True)
def sites(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return rg.read_assets(write(SITES, "sites.csv"), rules="lifelines")


def write(text, name="links.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def check(text, **options):
    return rg.check(write(text), **{"assets": "sites.csv"} | options)


def ends(table):
    return table[["from", "to"]].to_numpy().tolist()


def test_ends_go_by_key_name_or_an_id_that_only_one_of_the_network_has(sites):
    links = rg.read_network(write(LINKS), sites)
    assert ends(links) == [["plant:1", "sub:1"], ["plant:1", "sub:2"], ["sub:1", "sub:2"]]
    assert links["class"].tolist() == ["power_line"] * 3
    assert links["capacity"].fillna(-1).tolist() == [60, -1, 25]
    assert links["latitude"].tolist() == pytest.approx([10.05, 9.95, 10])
    assert links["length_km"].tolist() == pytest.approx([11.132, 11.132, 22.264], abs=1e-3)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("source,target,rating\nNorth,South,5\n", {}),
        ("Origen;Destino;Capacidad\nsub:1;sub:2;5,0\n", {}),
        ("Start Node,End Node,Capacity (MW)\n1.0,2.0,5\n", {"asset_source": "sub"}),
        ("bus0,bus1,network,s_nom\n1,2,sub,5\n", {}),
        ("a,b,u\nNorth,South,5\n", {"columns": {"from": "a", "to": "b", "capacity": "u"}}),
    ],
)
def test_other_spellings(text, options):
    table = check(text, **options).table
    assert (ends(table), table["capacity"].tolist()) == ([["sub:1", "sub:2"]], [5])


def test_each_bad_row_is_set_aside_and_each_unknown_node_named():
    rows = ["North,Soutth,,", "East,South,,", "1,South,,", "North,sub:1,,", "North,,,", "North,South,lots,"]
    rows += ["North,South,,maybe", "North,South,unlimited,yes"]
    text = "id,from,to,capacity,one_way\n" + "".join(f"{number},{row}\n" for number, row in enumerate(rows))
    found = check(text)
    causes = [
        "'Soutth' is no known",
        "'East' is no known",
        "several",
        "both its ends",
        "nothing in",
        "'lots'",
        "'maybe'",
    ]
    assert [cause in reason for cause, reason in zip(causes, found.rejects["reason"], strict=True)] == [True] * 7
    assert found.to_dict()["unknown_nodes"] == ["Soutth", "East", "1"]
    assert "Did you mean 'South'" in repr(found)
    assert found.set_aside_keys == {f"links:{number}" for number in range(7)}
    assert (found.table["one_way"].tolist(), found.table["capacity"].isna().all()) == ([True], True)
    with pytest.raises(rg.ResilienceError, match="cannot be used"):
        check("id,from,to\na,North,South\nb,North,East\n", strict=True)


def test_rows_alike_are_parallel_links_unless_they_share_an_id():
    assert check("from,to\nNorth,South\nNorth,South\n").table["id"].nunique() == 2
    found = check("id,from,to\na,North,South\na,North,South\na,North,Riverside\n")
    assert (found.loaded, found.merged, found.set_aside) == (1, 1, 1)


@pytest.mark.parametrize(
    ("header", "cell", "km"),
    [("length_km", 30, 30), ("Length (ft)", 100_000, 30.48), ("length", 30, 30), ("length", 30_000, 22.264)],
)
def test_a_stated_length_counts_where_its_unit_is_clear(header, cell, km):
    assert check(f"from,to,{header}\nNorth,South,{cell}\n").table["length_km"][0] == pytest.approx(km, abs=1e-3)


def test_islands_and_a_shortage_with_nothing_failed_are_named(cli):
    write("id,from,to,capacity\na,Riverside,North,20\n")
    found = cli("check", "links.csv", "--assets", "sites.csv", "--json").json
    assert (found["kind"], found["islands"]) == ("network", [["sub:2"]])
    assert found["shortage"] == pytest.approx({"generation": 60})
    assert "60 MW short" in cli("check", "links.csv", "--assets", "sites.csv").stdout


def test_check_tells_links_from_dependencies_and_from_sites(cli):
    for text, flags, kind in [
        (LINKS, ("--assets", "sites.csv"), "network"),
        ("from,to,class\nNorth,South,pipe\n", (), "network"),
        (LINKS, ("--rules", write(ONE_KIND, "rules.toml")), "network"),
        ("from,to\nNorth,South\n", ("--class", "power_line"), "network"),
        (LINKS, ("--direction", "from-supplies-to"), "dependencies"),
        ("id,from,to,class,lat,lon\n1,Elm St,Oak St,bridge,10,20\n", (), "assets"),
        (CASE, (), "network"),
    ]:
        assert cli("check", write(text), *flags, "--json").json["kind"] == kind


def test_check_shows_a_table_without_its_assets(cli):
    ran = cli("check", write(LINKS), "--class", "pipe")
    assert ran.exit_code == 0, ran.stderr
    assert "The ends are not tested" in ran.stdout


def test_what_check_writes_reads_the_same(cli, sites):
    write("Von;Nach;Kapazität;Typ\n1;2;5,5;Freileitung\n")
    flags = ("--assets", "sites.csv", "--asset-source", "sub", "--out", "clean.csv", "--study", "study.toml")
    assert cli("check", "links.csv", *flags).exit_code == 0
    study = read_study("study.toml")
    first = rg.read_network(study.networks[0][0], sites, rules=study.rules, **study.networks[0][1])
    assert (study.rules.name, ends(first), first["capacity"][0]) == ("lifelines", [["sub:1", "sub:2"]], 5.5)
    pd.testing.assert_frame_equal(rg.read_network("clean.csv", sites), first.drop(columns=first.filter(like="data_")))


def test_a_table_may_list_its_own_nodes(cli):
    assert cli("check", write(CASE, "two.m"), "--out", "clean.csv").exit_code == 0
    columns = ["source", "id", "class", "weight", "capacity", "demand", "from", "to", "weight_unit"]
    pd.testing.assert_frame_equal(rg.read_network("clean.csv")[columns], rg.read_network("two.m")[columns])


def test_links_may_share_the_source_of_their_nodes_but_not_a_key():
    found = check("id,from,to\n1,North,South\nx,North,South\n", source="sub")
    assert (found.table["id"].tolist(), "that of a site" in found.rejects["reason"][0]) == (["x"], True)
    assert {"sub:1", "sub:2"} <= found.set_aside_keys


def test_a_model_file_needs_no_other_flag(cli):
    ran = cli("what-if", "branch-1", "--network", write(CASE, "two.m"), "--settled", "--json")
    assert ran.json["loss"] == pytest.approx(30)
    assert "Using the lifelines rules" in ran.stderr


def test_refusals_give_a_remedy(cli):
    write(LINKS), write(CASE, "two.m"), write("id,class,from,to\na,power_line,North,South\n", "typed.csv")
    for arguments, message in [
        (("analyze", "--assets", "two.m"), "--network FILE"),
        (("analyze", "--assets", "links.csv"), "load-network"),
        (("analyze", "--assets", "typed.csv", "--rules", "lifelines"), "load-network"),
        (("analyze", "--network", "typed.csv"), "--assets FILE"),
        (("analyze", "--network", "sites.csv"), "--column from=…"),
        (("analyze", "--network", "two.m", "--rules", "default"), "--rules lifelines"),
        (("check", "two.m", "--class", "pipe"), "Leave out --class"),
        (("check", "links.csv", "--assets", "sites.csv", "--class", "substation"), "carries nothing"),
        (("check", "typed.csv", "--assets", "sites.csv", "--asset-source", "subs"), "no source 'subs'"),
        (("check", "links.csv", "--site-m", "5", "--weight", "1"), "site_m is for a network"),
    ]:
        ran = cli(*arguments)
        assert (ran.exit_code, message in ran.stderr) == (1, True), ran.stderr


def test_demand_and_backup_hours_are_roles_only_under_rules_that_use_them(caplog):
    path = write("id,class,Demand,Backup hours\n1,substation,12.5,8\n")
    new = rg.read_assets(path, rules="lifelines")
    assert (new.iloc[0, 8:].to_dict()) == {"demand": 12.5, "backup_hours": 8}
    assert rg.read_assets(path).iloc[0, 8:].to_dict() == {"data_demand": "12.5", "data_backup_hours": "8"}
    assert "kept as text" in caplog.text
    assert rg.read_assets(path, columns={"backup_hours": "Backup hours"})["backup_hours"].tolist() == [8]


def test_the_reference_grid_is_read_exactly(shared):
    folder = shared / "reference/puerto-rico-grid"
    files = ([folder / f"{name}.csv"] for name in ("assets", "dependencies", "links"))
    network = network_of_files(*files, rules=folder / "rules.toml", infer=False)
    written = pd.concat(pd.read_csv(folder / f"{name}.csv", dtype={"id": str}) for name in ("assets", "links"))
    columns = ["key", "class", "weight", "capacity", "demand", "from", "to"]
    pd.testing.assert_frame_equal(network.assets[columns], standard_assets(written, network.rules)[columns])


def test_shelby_county_s_pipes(shared):
    folder = shared / "data/shelby-county"
    kinds = {"water_source": ["Pumping Station"], "water_tank": ["Storage Tank"]}
    nodes = rg.read_assets(folder / "WaterNodes.csv", rules="lifelines", asset_class="water_node", class_values=kinds)
    found = rg.check(folder / "WaterArcs.csv", assets=nodes, columns={"capacity": "u"})
    first = found.table.loc[0, ["class", "from", "to", "capacity", "length_km"]].tolist()
    assert (found.loaded, first) == (71, ["pipe", "WaterNodes:0", "WaterNodes:16", 40.5, 9.38])
