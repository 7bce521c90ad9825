import numpy as np
import pandas as pd
import pytest

import resilience_graph as rg
from resilience_graph.studies.survey import judging
from tests.support.networks import random_tables
from tests.support.planted import planted

QUICK = {"workers": 1}


def read_sheet(path):
    return pd.read_csv(path, dtype=str, encoding="utf-8-sig", keep_default_na=False)


def subjects(rows):
    return rows["link"].replace("", np.nan).fillna(rows["asset"])


def fill(path, answers):
    """By the asset or the link that a row is about."""
    sheet = read_sheet(path)
    sheet.assign(answer=subjects(sheet).map(answers).fillna(sheet["answer"])).to_csv(path, index=False)


def with_sheet(network, path, stated=None):
    reading = rg.check(path)
    assets = reading.corrected(network.assets)
    return rg.Network(assets, pd.concat([stated, reading.resolved(assets)]), rules=network.rules, infer=True)


def worst(network, **options):
    return rg.analyze(network, method="enumerate", **options).results[0].contingencies[0]


def town(rules="default", *rows):
    """Rows of id, class, km east, and weight."""
    assets = pd.DataFrame(rows, columns=["id", "class", "longitude", "weight"]).assign(source="t", latitude=0.0)
    assets["longitude"] = 10 + assets["longitude"] / 111.32
    return rg.Network(assets, rules=rg.Rules.from_dict({"base": rules, "inference": {"nearest": 1}}), infer=True)


def grid(sites, links):
    """Sites of id, class and demand; links of id, from, to, capacity and guessed."""
    sites = pd.DataFrame(sites, columns=["id", "class", "demand"])
    links = pd.DataFrame(links, columns=["id", "from", "to", "capacity", "guessed"]).assign(**{"class": "power_line"})
    return rg.Network(pd.concat([sites.assign(weight=sites["demand"]), links]).assign(source="t"), rules="lifelines")


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("hides", [False, True])
@pytest.mark.parametrize("kind", ["dependency", "join", "rating"])
def test_a_planted_guess_is_in_the_top_three_and_its_answer_restores_the_truth(
    kind, hides, seed, tmp_path, monkeypatch
):
    monkeypatch.setattr(judging, "_MOST_TRIED", 0)  # so that the screen decides, as it does in a large network
    monkeypatch.setattr(judging, "_SPARE_SOLVES", 1)
    case, sheet = planted(seed, kind, hides=hides), tmp_path / "sheet.csv"
    network = case.network()
    rows = rg.survey(network, top=3, out=sheet, **QUICK, **case.options).guesses
    row = rows[subjects(rows) == case.subject].iloc[0]
    assert (row["kind"], row["findings"], row["changes_worst_set"]) == (kind, (case.guessed_worst,), True)

    fill(sheet, {case.subject: case.answer})
    found = worst(with_sheet(network, sheet), **case.options)
    assert found.assets == (case.true_worst,) != (case.guessed_worst,) and found.loss == pytest.approx(case.true_loss)


def test_the_change_is_that_of_the_set_that_is_propped_up_or_hidden():
    yards = [("a", "substation", 0, 0), ("b", "substation", 10, 0), ("c", "substation", 100, 50)]
    network = town("lifelines", *yards, ("shop", "pharmacy", 4, 30), ("mall", "pharmacy", 11, 40))
    found = rg.survey(network, k=1, settled=True, delta=0, only="substation", **QUICK)
    rows = found.guesses.set_index("asset")
    assert rows["change"].to_dict() == pytest.approx({"t:mall": 40 / 120, "t:shop": 30 / 120})
    shop = rows.loc["t:shop"]
    assert (shop["supplier"], shop["alternative_key"], shop["worst_set_if_wrong"]) == ("t:a", "t:b", ("t:b",))
    assert (shop["loss"], shop["loss_if_wrong"], shop["findings"]) == (50, pytest.approx(70), ("t:c",))
    assert shop["guess"] == "t:shop gets power from t:a, 4.0 km away." and shop["supplier_longitude"] == 10
    assert found.to_dict()["guesses"][1]["link"] is None and found.screened == {"dependency": 2, "join": 0, "rating": 0}


@pytest.mark.parametrize("rules", ["default", "published", "planning"])
def test_each_row_foretells_what_stating_its_alternative_gives(rules, tmp_path):
    assets, _ = random_tables(5, size=16)
    stated = pd.DataFrame({"asset": assets["id"][[3, 4]].to_numpy(), "supplier": assets["id"][0], "share": [0.3, None]})
    network, options = rg.Network(assets, stated, rules=rules, infer=True), {"k": 2, "delta": 0.2}
    rows = rg.survey(network, top=4, out=tmp_path / "all.csv", **QUICK, **options).guesses
    assert len(rows) == 4 and rows["change"].is_monotonic_decreasing and rows["proved"].all()
    for place, row in rows.iterrows():
        answer = "none" if pd.isna(row["alternative_key"]) else row["alternative_key"]
        read_sheet(tmp_path / "all.csv").iloc[[place]].assign(answer=answer).to_csv(tmp_path / "one.csv", index=False)
        found = worst(with_sheet(network, tmp_path / "one.csv", stated), **options)
        assert found.loss == pytest.approx(row["loss_if_wrong"])


def test_the_only_supplier_may_be_no_supplier(tmp_path):
    sites = [("yard", "substation", 0, 0), ("mast", "cell_tower", 1, 0), ("shop", "pharmacy", 2, 10)]
    network, sheet = town("default", *sites), tmp_path / "sheet.csv"
    options = {"k": 1, "stages": 1, "delta": 0, "only": "substation"}
    rows = rg.survey(network, out=sheet, **QUICK, **options).guesses
    assert dict(zip(rows["service"], rows["loss_if_wrong"], strict=True)) == pytest.approx({"comms": 10, "power": 0})
    read_sheet(sheet).query("service == 'comms'").assign(answer="None").to_csv(sheet, index=False)
    assert worst(with_sheet(network, sheet), **options).loss == pytest.approx(10)


def test_a_region_may_have_its_true_supplier_outside():
    yards = [("near", "substation", 0, 0), ("far", "substation", 30, 0), ("plant", "thermal_generation", 60, 0)]
    network = town("lifelines", *yards, ("shop", "pharmacy", 4, 30), ("other", "pharmacy", 31, 99))
    region = rg.Region.near(0, 10, km=10)
    rows = rg.survey(network, k=1, settled=True, region=region, only="substation", outside=True, **QUICK).guesses
    assert rows[["asset", "alternative_key", "change"]].to_numpy().tolist() == [["t:shop", "t:far", pytest.approx(1)]]
    assert rows["worst_set_if_wrong"][0] == ("t:far",)


def test_an_idle_line_may_hide_two_that_matter_only_together(monkeypatch):
    monkeypatch.setattr(judging, "_MOST_TRIED", 0)
    monkeypatch.setattr(judging, "_SPARE_SOLVES", 0)
    sites = [("plant", "renewable_generation", None), ("city", "substation", 90)]
    links = [(name, "plant", "city", None, guess) for name, guess in (("a", None), ("b", None), ("c", "join"))]
    for n in range(8):  # decoys, each of which is a little at stake
        sites.append((f"farm{n}", "substation", 10 + n))
        links += [(f"{name}{n}", "plant", f"farm{n}", 30, "capacity join") for name in "xy"]
    row = rg.survey(grid(sites, links), k=2, top=1, settled=True, only="power_line", **QUICK).guesses.iloc[0]
    assert (row["link"], row["worst_set_if_wrong"], row["loss_if_wrong"]) == ("t:c", ("t:a", "t:b"), pytest.approx(90))


def test_what_would_fall_short_today_is_no_alternative():
    sites = [("plant", "renewable_generation", None), ("town", "substation", 80)]
    found = rg.survey(grid(sites, [("only", "plant", "town", 100, "capacity join")]), k=1, **QUICK)
    assert found.guesses.empty and "None of the 2 guesses" in repr(found)


def test_stated_data_has_nothing_to_check(tmp_path):
    found = rg.survey(rg.Network(*random_tables(0)), k=2, out=tmp_path / "sheet.csv")
    assert found.to_dict()["guesses"] == [] and "nothing to check" in repr(found)
    assert rg.read_dependencies(tmp_path / "sheet.csv").empty


def test_with_no_time_left_the_rows_are_estimates():
    case = planted(0, "dependency", hides=True)
    found = rg.survey(case.network(), top=3, time_limit=1e-6, **QUICK, **case.options)
    assert found.solved == 0 and case.subject in set(found.guesses["asset"]) and not found.guesses["proved"].any()
    assert "stopped early" in repr(found) and "is an estimate" in repr(found)


def test_an_analysis_is_examined_under_its_own_settings():
    network = rg.Network(random_tables(2, size=14)[0], infer=True)
    analysis = rg.analyze(network, strike_km=2, attack_budget=4, stages=2, method="search")
    found = rg.survey(network, analysis=analysis, top=2, **QUICK)
    assert (found.analysis, found.parameters["strike_km"], found.parameters["stages"]) == (analysis.id, 2, 2)
    assert found.guesses["loss"].tolist() == pytest.approx([analysis.results[0].contingencies[0].loss] * 2)
    with pytest.raises(rg.ResilienceError, match="under its own settings"):
        rg.survey(network, analysis=analysis, k=1)


def write_study(case, folder):
    case.sites.to_csv(folder / "sites.csv", index=False)
    case.links.to_csv(folder / "links.csv", index=False)
    (folder / "rules.toml").write_text('base = "lifelines"\n[inference]\nnearest = 1\n')
    analysis = "\n".join(f"{key} = {str(value).lower()}" for key, value in case.options.items())
    files = '[[assets]]\nfile = "sites.csv"\n[[networks]]\nfile = "links.csv"\n'
    (folder / "study.toml").write_text(f'rules = "rules.toml"\n[analysis]\n{analysis}\n{files}')
    return folder / "study.toml"


def test_files_take_the_sheet_back_as_the_survey_says(cli, tmp_path):
    case = planted(2, "join", hides=True)
    write_study(case, tmp_path)
    flags = ["--assets", "sites.csv", "--network", "links.csv", "--rules", "rules.toml", "-k", 1, "--settled"]
    flags += [each for key in case.options["only"] for each in ("--only", key)]
    assert (
        "`--dependencies sheet.csv`" in cli("survey", *flags, "--top", 3, "--out", "sheet.csv", "--workers", 1).stdout
    )
    fill("sheet.csv", {case.subject: case.answer})
    found = cli("analyze", *flags, "--dependencies", "sheet.csv", "--method", "enumerate", "--json").json
    assert found["results"][0]["contingencies"][0]["assets"] == [case.true_worst]


def test_answers_outlast_reloading_and_leave_the_survey(graph, tmp_path):
    case, sheet = planted(3, "join", hides=True), tmp_path / "sheet.csv"
    shop = {"source": "t", "id": "shop", "class": "pharmacy", "latitude": 0.1, "longitude": 10.1, "weight": 0.01}
    case.sites.loc[len(case.sites)] = shop
    study = write_study(case, tmp_path)

    def answer():
        return rg.run(graph, study).results[0].contingencies[0]

    def stored(key):
        return graph._source().network(None, stages=3).assets.set_index("key").loc[key]

    assert answer().assets == (case.guessed_worst,)
    found = rg.survey(graph, top=3, out=sheet, **QUICK)
    assert found.analysis == rg.load_analysis(graph).id and found.parameters["settled"]
    assert "load_dependencies" in repr(found) and rg.list_analyses(graph)["kind"].tolist() == ["analyze", "survey"]
    assert not rg.load_dependencies(graph, sheet).changed

    fill(sheet, {case.subject: case.answer})
    rating = {"kind": "rating", "link": "line:spare0", "asset": "t:plant", "supplier": "t:hub0", "answer": "77"}
    need = {"kind": "dependency", "service": "power", "asset": "t:shop", "supplier": "t:hub0", "answer": "none"}
    pd.concat([read_sheet(sheet), pd.DataFrame([rating, need])]).to_csv(sheet, index=False)
    assert rg.load_dependencies(graph, sheet, dry_run=True).changed and stored("line:spare0")["capacity"] != 77
    rg.load_dependencies(graph, sheet)
    again = rg.survey(graph, top=3, **QUICK)
    assert again.analysis is None and case.subject not in set(subjects(again.guesses))
    assert again.screened == {"dependency": 0, "join": 32, "rating": 7} and found.screened["dependency"] == 1

    rg.infer(graph)
    revision, true = rg.status(graph).revision, answer()
    assert (true.assets, true.loss) == ((case.true_worst,), pytest.approx(case.true_loss))
    assert rg.status(graph).revision == revision and stored("line:spare0")["capacity"] == 77

    rg.remove(graph, source="sheet")
    assert stored("line:spare0")["guessed"] == "capacity" and stored(case.subject)["to"] != case.answer
    study.write_text(study.read_text() + '[[dependencies]]\nfile = "sheet.csv"\n')
    assert answer().assets == (case.true_worst,)

    pd.DataFrame([rating | {"as_guessed": ""}]).to_csv(tmp_path / "links-only.csv", index=False)
    rg.load_dependencies(graph, tmp_path / "links-only.csv")
    assert not rg.remove(graph, source="links-only").changed and rg.status(graph).surveyed == {"sheet": 2}
