import json

import pandas as pd
import pytest

import resilience_graph as rg
from resilience_graph.inputs.survey_sheet import write_sheet

SITES = pd.DataFrame(
    [
        ("a", "=SUM(A1)", "substation", -66.0),
        ("b", "Peñón; east", "substation", -66.1),
        ("c", "Twin", "substation", -66.2),
        ("plant", "Twin", "renewable_generation", -66.3),
        ("shop", "-Shop", "pharmacy", -66.04),
    ],
    columns=["id", "name", "class", "longitude"],
).assign(source="t", latitude=18.0, demand=[1, 1, 1, None, None], weight=[0, 0, 0, 0, 10])
LINKS = pd.DataFrame(
    [
        ("line", "Line", "power_line", "t:plant", "t:a", 50, "capacity join"),
        ("tie", "Inferred connection: Peñón to A", "power_connection", "t:b", "t:a", None, "connection"),
        ("spur", "Spur", "power_line", "t:plant", "t:c", 50, None),
    ],
    columns=["id", "name", "class", "from", "to", "capacity", "guessed"],
).assign(source="t", latitude=18.0, longitude=-66.05)
NETWORK = rg.Network(pd.concat([SITES, LINKS]), rules="lifelines", infer=True)
ROWS = {
    "dependency": {"service": "power", "asset": "t:shop", "supplier": "t:a", "as_guessed": {"t:a": 0.75, "t:b": 0.25}},
    "join": {"service": "generation", "asset": "t:b", "supplier": "t:a", "link": "t:tie", "as_guessed": {}},
    "rating": {
        "service": "generation",
        "asset": "t:plant",
        "supplier": "t:a",
        "link": "t:line",
        "as_guessed": {"MW": 62.5},
    },
}


@pytest.fixture
def sheet(tmp_path):
    def write(*answers, without=(), **cells):
        rows = [{"kind": kind, **ROWS[kind], "answer": answer, "guess": "…", **cells} for kind, answer in answers]
        table = pd.DataFrame(rows).assign(as_guessed=lambda rows: rows["as_guessed"].map(json.dumps))
        table.drop(columns=list(without)).to_csv(tmp_path / "sheet.csv", index=False)
        return tmp_path / "sheet.csv"

    return write


def shares(path):
    stated = rg.read_dependencies(path, assets=NETWORK.assets)
    edges = rg.Network(NETWORK.assets, stated, rules="lifelines", infer=True).dependencies
    return {
        supplier: (round(share, 2), origin)
        for supplier, share, origin in edges[["supplier", "share", "origin"]].to_numpy()
    }


def link(path, key):
    return rg.check(path).corrected(NETWORK.assets).set_index("key").loc[key].dropna().to_dict()


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        ("Right.", {"t:a": (0.75, "stated"), "t:b": (0.25, "stated")}),
        ("t:c", {"t:c": (1, "stated")}),
        ("twin", {"t:c": (1, "stated")}),  # the substation, and not the plant
        ("Twin (t:c)", {"t:c": (1, "stated")}),
        ("Peñón; east", {"t:b": (1, "stated")}),
        ("b; c", {"t:b": (0.5, "stated"), "t:c": (0.5, "stated")}),
        ("wrong", {"t:b": (0.88, "inferred"), "t:c": (0.12, "inferred")}),
        ("NONE", {}),
        ("?", {"t:a": (0.66, "inferred"), "t:b": (0.29, "inferred"), "t:c": (0.04, "inferred")}),
    ],
)
def test_answers_about_a_dependency(sheet, answer, expected):
    assert shares(sheet(("dependency", answer))) == expected


@pytest.mark.parametrize(
    ("answer", "capacity"), [("right", 62.5), ("120", 120), ("1 200,5 mw", 1200.5), ("0", 0), ("none", None)]
)
def test_answers_about_a_rating(sheet, answer, capacity):
    found = link(sheet(("rating", answer)), "t:line")
    assert (found.get("capacity"), found["guessed"]) == (capacity, "join")


@pytest.mark.parametrize(
    ("answer", "ends", "name"),
    [
        ("yes", ("t:b", "t:a"), "Connection: Peñón to A"),
        ("c", ("t:b", "t:c"), "Connection: Peñón; east to Twin"),
        ("a; c", ("t:a", "t:c"), "Connection: =SUM(A1) to Twin"),
        ("none", ("t:b", "t:b"), "Connection: Peñón; east to nothing"),
    ],
)
def test_answers_about_a_join(sheet, answer, ends, name):
    found = link(sheet(("join", answer)), "t:tie")
    assert (found["from"], found["to"], found["name"], "guessed" in found) == (*ends, name, False)


@pytest.mark.parametrize(
    ("answers", "changes", "complaint"),
    [
        ([("rating", "1,200")], {}, "line 2: '1,200' could have decimals or thousands"),
        ([("rating", "0.3 GW"), ("join", "no")], {}, r"(?s)line 2: .* number of MW.*line 3: 'no' does not say"),
        ([("rating", "-5")], {}, "no rating"),
        ([("rating", "5"), ("rating", "6")], {}, "line 3: it answers the same as line 2"),
        ([("dependency", "t:shop")], {}, "its own supplier"),
        ([("dependency", "Twinn")], {}, "Did you mean 'Twin'"),
        ([("dependency", "right")], {"supplier": "t:c"}, "not what was guessed"),
        ([("dependency", "right")], {"as_guessed": "x"}, "no longer says what was guessed"),
        ([("dependency", "right")], {"without": ["answer"]}, "lost its column answer"),
        ([("join", "t:spur")], {}, "no link ends on another"),
        ([("join", "t:b")], {}, "two different ends"),
        ([("join", "right")], {"link": "t:spur"}, "no link to t:b or t:a now"),
    ],
)
def test_bad_answers(sheet, answers, changes, complaint):
    with pytest.raises(rg.ResilienceError, match=complaint):
        reading = rg.check(sheet(*answers, **changes))
        reading.resolved(reading.corrected(NETWORK.assets))


def test_a_table_of_dependencies_says_what_it_leaves_out(sheet, caplog):
    assert rg.read_dependencies(sheet(("rating", "5"))).empty and "1 join or rating is left out" in caplog.text


def test_names_stay_text_and_confirming_changes_nothing(tmp_path):
    path, options = tmp_path / "sheet.csv", {"k": 1, "only": "substation", "settled": True}
    before = rg.survey(NETWORK, out=path, workers=1, **options).guesses
    cells = pd.read_csv(path, dtype=str, encoding="utf-8-sig")
    row = cells[cells["kind"] == "dependency"].iloc[0]
    assert (row["asset_name"], row["guess"][:6], row["asset_longitude"]) == ("'-Shop", "'-Shop", "-66.04")
    assert not cells.stack().dropna().str.startswith("=").any()

    cells.assign(answer="right").to_excel(tmp_path / "filled.xlsx", index=False)
    reading = rg.check(tmp_path / "filled.xlsx")
    assets = reading.corrected(NETWORK.assets)
    confirmed = rg.Network(assets, reading.resolved(assets), rules="lifelines", infer=True)
    assert confirmed.dependencies["share"].tolist() == pytest.approx(NETWORK.dependencies["share"].tolist())
    assert len(before) and rg.survey(confirmed, workers=1, **options).guesses.empty


def test_a_new_sheet_keeps_what_was_filled_in(tmp_path):
    def blanks(*kinds):
        rows = [{"rank": 1, "kind": kind, "link": None, "guess": "", "alternative": "", **ROWS[kind]} for kind in kinds]
        return pd.DataFrame(rows)

    path = tmp_path / "sheet.csv"
    write_sheet(blanks("dependency", "join", "rating"), path)
    filled = pd.read_csv(path).assign(answer=["t:c", None, "7"], visited=["", "", "May"])
    filled.to_csv(path, index=False, sep=";")
    assert write_sheet(blanks("rating", "join"), path) == 2
    rows = pd.read_csv(path, dtype=str).fillna("")[["kind", "rank", "answer", "visited"]].to_numpy().tolist()
    assert rows == [["rating", "1", "7", "May"], ["join", "1", "", ""], ["dependency", "", "t:c", ""]]
    assert link(path, "t:line")["capacity"] == 7


@pytest.mark.parametrize(("name", "complaint"), [("sites.csv", "new name"), ("sheet.xlsx", "is a CSV file")])
def test_no_other_file_is_replaced(tmp_path, name, complaint):
    SITES.to_csv(tmp_path / "sites.csv")
    with pytest.raises(rg.ResilienceError, match=complaint):
        rg.survey(NETWORK, k=1, out=tmp_path / name)
    assert len(pd.read_csv(tmp_path / "sites.csv")) == len(SITES)


def test_a_sheet_is_not_rewritten_without_its_joins(sheet, tmp_path):
    with pytest.raises(rg.ResilienceError, match="loads as it is"):
        rg.check(sheet(("join", "none")), out=tmp_path / "standard.csv")
