"""Dependencies as a matrix, and as lists in a cell."""

import pandas as pd
import pytest

import resilience_graph as rg
from resilience_graph.inputs.dependencies import dependency_reading

ASSETS = pd.DataFrame(
    [
        ("G", "Plant", "thermal_generation"),
        ("1", "North; East", "substation"),
        ("2", "Mill, Old", "substation"),
        ("W", "Well", "water"),
        ("H", "Clinic", "health_care"),
    ],
    columns=["id", "name", "class"],
).assign(source="t")


@pytest.fixture
def file(tmp_path):
    def file(text):
        (tmp_path / "needs.csv").write_text(text, encoding="utf-8")
        return tmp_path / "needs.csv"

    return file


def needs(path, **options):
    table = rg.read_dependencies(path, assets=ASSETS, **options)
    return sorted(f"{asset[2:]}<{supplier[2:]}" for asset, supplier in table[["asset", "supplier"]].to_numpy())


@pytest.mark.parametrize(
    ("text", "direction"),
    [
        (",G,W,H\nG,0,1,1\nW,0,0,1\nH,0,0,0\n", "from-supplies-to"),
        ("id;G;W;H\nG;1;;\nW;x;1;\nH;X;✓;1\n", "from-needs-to"),
        ("from/to,W,H\nG,yes,yes\nW,-,TRUE\n", "from-supplies-to"),
        ("Asset,G,W\nW,1,\nH,1,1\n", None),
        ("supplier \\ asset,W,H\nG,1,1\nW,0,1\n", None),
    ],
)
def test_a_matrix_gives_a_dependency_for_each_mark(file, text, direction):
    assert needs(file(text), direction=direction) == ["H<G", "H<W", "W<G"]
    assert rg.check(file(text), direction=direction).to_dict()["dependency_count"] == 3


def test_a_matrix_of_numbered_assets(file):
    assert needs(file(",1,2\n1,0,1\n2,0,0\n"), direction="from-needs-to") == ["1<2"]


@pytest.mark.parametrize("header", ["from,to", "left,right", "From node,To node,Spare"])
def test_links_that_form_a_chain_are_no_matrix(file, header):
    spare = ",H" * (header.count(",") - 1)
    path = file(f"{header}\nG,W{spare}\nW,H{spare}\nH,G{spare}\n")
    ends = dict(zip(["from", "to"], header.split(","), strict=False))
    assert needs(path, columns=ends, direction="from-supplies-to") == ["G<H", "H<W", "W<G"]


def test_a_matrix_is_given_no_direction_by_guess(file):
    with pytest.raises(rg.ResilienceError, match="If the row 'G' supplies the column 'W', give"):
        needs(file(",G,W\nG,0,1\nW,0,0\n"))
    with pytest.raises(rg.ResilienceError, match="have no direction"):
        needs(file(",G,W\nG,0,1\nW,1,0\n"))


def test_a_matrixs_numbers_are_shares_only_if_the_user_says_so(file):
    path = file("asset,1,2\nH,70%,0.2\nW,0,perhaps\nG,0,0\n")
    reading = dependency_reading(path)
    assert reading.table["share"].isna().all()
    assert any("count only as marks" in notice for notice in reading.notices)
    assert reading.rejects["reason"].tolist() == ["'perhaps' is no number and no mark, such as x"]
    assert dependency_reading(path, columns={"share": "value"}).table["share"].tolist() == [0.7, 0.2]


@pytest.mark.parametrize("cell", ["G; W", "Plant|Well;", '"G, W"', "Plant and Well", '"G\nW"', "\"['G', 'W']\""])
def test_a_cell_may_list_suppliers(file, cell):
    path = file(f"asset,depends on\nH,{cell}\nW,G\n")
    assert needs(path) == ["H<G", "H<W", "W<G"]
    assert len(rg.Network(ASSETS, rg.read_dependencies(path)).dependencies) == 3


def test_a_name_that_looks_like_a_list_stays_whole(file):
    assert needs(file('asset,supplier\nH,North; East\nW,"Mill, Old; G"\n')) == ["H<1", "W<2", "W<G"]


def test_a_share_beside_a_list_is_refused(file):
    with pytest.raises(rg.ResilienceError, match="could be for each or for all"):
        needs(file("asset,supplier,share\nH,G; W,0.5\n"))


def test_all_unknown_names_are_listed_with_their_lines_and_near_matches(file):
    with pytest.raises(rg.ResilienceError) as refusal:
        needs(file("asset,supplier\nH,G; Wel\nClinik,G\nW,zzz\nH,zzz\n"))
    assert str(refusal.value).splitlines()[1:4] == [
        "  line 2: There is no asset 'Wel'. Did you mean 'Well'?",
        "  line 3: There is no asset 'Clinik'. Did you mean 'Clinic'?",
        "  lines 4 and 5: There is no asset 'zzz'.",
    ]


def test_near_matches_are_found_among_many_names():
    many = pd.DataFrame({"id": range(12_000), "class": "water", "name": [f"Well {n}" for n in range(12_000)]})
    many.loc[7_000, "name"] = "Carraízo Dam"
    with pytest.raises(rg.ResilienceError, match=r"(?s)'Caraizo dam'. Did you mean 'Carraízo Dam'.*'Nile'"):
        rg.what_if(rg.Network(many), ["Caraizo dam", "Nile"])


@pytest.mark.parametrize(
    "header", ["start_node_name,end_node_name", "FromJunctionID,ToJunctionID", "from site,to site"]
)
def test_the_usual_names_of_ends(file, header):
    assert needs(file(f"{header}\nW,H\n"), direction="from-supplies-to") == ["H<W"]


def test_a_second_column_of_suppliers_is_not_dropped_in_silence(file):
    reading = dependency_reading(file("asset,supplier,Supplier 2,supplier type\nH,G,W,plant\n"))
    assert [notice[:32] for notice in reading.notices if "further" in notice] == ["Column 'Supplier 2' is not used."]


def test_drawn_lines_are_sent_to_load_network(file):
    with pytest.raises(rg.ResilienceError, match="load_network"):
        dependency_reading(file('name,wkt\nA,"LINESTRING (0 0, 1 1)"\n'), direction="two-way")
