"""Merged cells, headings, totals and notes: what is an asset, and what is named as skipped."""

import zipfile

import openpyxl
import pytest

from resilience_graph.errors import ResilienceError
from resilience_graph.inputs.assets import asset_reading
from resilience_graph.loaders.files import read_sheet


@pytest.fixture
def merged(tmp_path):
    def read(rows, spans, **options):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for span in spans.split():
            book.active.merge_cells(span)
        book.save(tmp_path / "a.xlsx")
        return asset_reading(tmp_path / "a.xlsx", **options)

    return read


def column(reading, name):
    return reading.table[name].tolist()


def skipped(reading):
    return [(line, what) for line, what, _ in reading.skipped]


PARTS = [
    ["ID", "Name", "Capacity", "Lat", "Lon", "Part"],
    ["P1", "Ash", 300, 40.1, -88.2, "Boiler"],
    [None] * 5 + ["Turbine"],
    ["P2", "Beech", 120, 40.2, -88.1, "Engine"],
    [None] * 5 + ["Spare engine hall"],
]


@pytest.mark.parametrize(
    "spans", ["A2:A3 B2:B3 C2:C3 D2:D3 E2:E3 A4:A5 B4:B5 C4:C5 D4:D5 E4:E5", "A2:A3 A4:A5", "B2:B3 B4:B5"]
)
def test_rows_under_a_merged_name_are_one_asset(merged, spans):
    reading = merged(PARTS, spans, asset_class="coal")
    assert (column(reading, "id"), column(reading, "capacity")) == (["P1", "P2"], [300, 120])
    assert column(reading, "data_part") == ["Boiler; Turbine", "Engine; Spare engine hall"]
    assert (reading.rows_read, reading.merged) == (4, 2)


def test_such_rows_saved_as_text_are_set_aside_and_are_no_nameless_assets(read):
    reading = read("Name,Lat,Lon,Part\nAsh,40.1,-88.2,Boiler\n,,,Turbine\nBeech,40.2,-88.1,Engine\n")
    assert (column(reading, "name"), reading.rejects["line"].tolist()) == (["Ash", "Beech"], [3])


def test_units_with_their_own_capacity_stay_apart_and_a_shared_one_is_warned_of(merged):
    units = [["Name", "Unit", "Capacity"], ["Ash", 1, 100], [None, 2, 100]]
    assert column(merged(units, "A2:A3", asset_class="coal"), "capacity") == [100, 100]
    shared = merged([["Name", "Capacity"], ["Ash 1", 300], ["Ash 2", None]], "B2:B3", asset_class="coal")
    assert "each was given the whole capacity: row 3" in shared.notices[-1]


def test_a_merged_class_covers_its_rows_under_a_tall_header(merged):
    rows = [
        ["Type", "Name", "Position", None],
        [None, None, "Lat", "Lon"],
        ["Hospital", "Ash", 40.1, -88.1],
        [None, "Beech", 40.2, -88.1],
        [None, "Subtotal", None, None],
        ["Substation", "Cedar", 40.3, -88.1],
        [None, "Deal", 40.4, -88.1],
        ["Checked by the board"],
    ]
    reading = merged(rows, "A1:A2 B1:B2 C1:D1 A3:A5 A6:A7 A8:D8")
    assert column(reading, "class") == ["health_care"] * 2 + ["substation"] * 2
    assert skipped(reading) == [(5, "a total"), (8, "a note")]


def test_merged_cells_in_opendocument(tmp_path):
    def cell(text, extra=""):
        return f'<table:table-cell office:value-type="string" {extra}><text:p>{text}</text:p></table:table-cell>'

    rows = [
        cell("name") + cell("type"),
        cell("Ash") + cell("clinic", 'table:number-rows-spanned="2"'),
        cell("Beech") + "<table:covered-table-cell/>",
    ]
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="S">{body}'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    assert column(asset_reading(tmp_path / "a.ods"), "class") == ["health_care"] * 2


A, B, C = "Ash,40.1,-88.1\n", "Beech,40.2,-88.1\n", "Cedar,40.3,-88.1\n"


@pytest.mark.parametrize(
    "text",
    [
        f"name,lat,lon\nHOSPITALS,,\n{A}{B}Substations,,\n{C}",
        f"Hospitals\nname,lat,lon\n{A}{B}\nSubstations\nname,lat,lon\n{C}",
        f"id,name,lat,lon\nHealth care,,,\n1,{A}2,{B}Substations,,,\n3,{C}",
        f",name,lat,lon\nGeneral hospital,,,\n,{A},{B}115 kV substation,,,\n,{C}",
    ],
)
def test_a_heading_gives_its_class_to_the_rows_below(read, text):
    reading = read(text, asset_class=None)
    assert column(reading, "name") == ["Ash", "Beech", "Cedar"]
    assert column(reading, "class") == ["health_care", "health_care", "substation"]
    assert reading.rows_read == 3


def test_other_headings_are_kept_as_a_column_and_a_lone_name_is_an_asset(read, merged):
    assert column(read(f"name,lat,lon\nNorth,,\n{A}{B}South,,\n{C}"), "data_section") == ["North", "North", "South"]
    assert column(read(f"name,lat,lon\n{A}Mercy Hospital,,\n{C}"), "name") == ["Ash", "Mercy Hospital", "Cedar"]
    rows = [["name", "lat", "lon"], ["Ash", 40.1, -88.1], ["Zone 2"], ["Beech", 40.2, -88.1]]
    assert skipped(merged(rows, "A3:C3", asset_class="water")) == [(3, "a heading")]


NORTH, SOUTH = "North,Ash,Gas,300\nNorth,Beech,Gas,120\n", "South,Cedar,Gas,80\nSouth,Deal,Gas,60\n"


@pytest.mark.parametrize(
    ("body", "lines"),
    [
        (f"{NORTH}Total North,,,420\n{SOUTH}Total South,,,140\nTOTAL,,,560\n", [4, 7, 8]),
        (f"{NORTH}North Total,,,420\n{SOUTH}South Total,,,140\nGrand Total,,,560\n\nSource: the board\n", [4, 7, 8]),
        (f"{NORTH}North,Total,All,420\n{SOUTH}South,Total,All,140\n", [4, 7]),
        (f"{NORTH},Sub-total,,421\n{SOUTH},Sub-total,,\n", [4, 7]),
        (f"Total,,,560\nNorth total,,,420\n{NORTH}South total,,,140\n{SOUTH}", [2, 3, 6]),
        (f"{NORTH},,,420\n{SOUTH},,,140\n,,,560\n", [4, 7, 8]),
        (f"{NORTH}North,,,420\n{SOUTH}South,,,140\n", [4, 7]),
        (f"{NORTH}Total North,2,,999\n{SOUTH}Total (all regions):,4 plants,,560\n", [4, 7]),
        (f"{NORTH}{SOUTH},All plants,,560\n", [6]),
        (f"{NORTH}小計,,,420\n{SOUTH}Итого,,,560\n", [4, 7]),
        (f'{NORTH}{SOUTH}Summe Kraftwerke,,,"560,0"\n', [6]),
    ],
)
def test_totals_are_skipped_and_named(read, body, lines):
    reading = read("Region,Plant,Type,Capacity\n" + body)
    assert column(reading, "name") == ["Ash", "Beech", "Cedar", "Deal"]
    assert [line for line, what in skipped(reading) if what == "a total"] == lines
    assert all(f"{line} ('" in " ".join(reading.notices) for line in lines)


def test_subtotals_of_a_long_table(read):
    groups = ["".join(f"{g}-{n},Site,{n + 1}\n" for n in range(100)) + f"Total {g},,5050\n" for g in range(12)]
    assert read("id,name,capacity\n" + "".join(groups)).table["capacity"].sum() == 12 * 5050


@pytest.mark.parametrize(
    "row",
    [
        "North,Total Leuna,Gas,120",
        "North,Total,Gas,77",
        "Total Energies,Leuna,Gas,",
        "North,Summit,,420",
        "Zone 3: east,Elm,,5",
        "(new) East side,Elm,Gas",
        "Source Lane,Elm",
        "The long and winding valley of the upper river beyond the old northern hills,Elm,Gas",
    ],
)
def test_data_that_reads_like_a_total_or_a_note_is_kept(read, row):
    reading = read(f"Region,Plant,Type,Capacity,Owner,Year\n{(NORTH + row).replace(chr(10), ',,' + chr(10))}\n")
    assert (reading.loaded, reading.skipped) == (3, ())


@pytest.mark.parametrize(
    "text",
    [
        "id,name,lat,lon\n1,Shell,18.1,-66.1\n2,Esso,18.2,-66.2\n3,Total,18.3,-66.3\n",
        "name,damage,beds,lat,lon\nAsh,Minor,5,18.1,-66.1\nBeech,Total,,,\nCedar,Average,5,18.3,-66.3\n",
        "Sites\n\nname\n若葉病院\n総合計画センター\nSum Hospital\n",
    ],
)
def test_a_name_or_a_value_is_no_label_of_a_total(read, text):
    assert read(text).loaded == 3


def test_a_total_that_does_not_add_up_is_kept_with_a_warning(read):
    reading = read(f"Region,Plant,Type,Capacity\n{NORTH}Total installed,,,999\n{SOUTH}")
    assert "does not add up as a total would: line 4" in reading.notices[0]
    assert reading.rows_read == 5


def test_every_filled_line_is_the_header_a_row_or_named(read):
    text = (
        "# Sites\n# of 2024\nid,name,lat,lon\n,,(deg),(deg)\n1,Ash,40.1,-88.1\n#2,Old,40,-88\nid,name,lat,lon\n"
        "3,Beech,940,-88\nEast side,,,\n4,Cedar,40.3,-88.1\n\nNote: provisional\nSource:,the board,,\n"
    )
    reading = read(text)
    assert [line for line, _ in skipped(reading)] == [1, 2, 4, 6, 7, 9, 12, 13]
    assert reading.rows_read + len(reading.skipped) + 1 == len([line for line in text.split("\n") if line])
    assert all(text in " ".join(reading.notices) for _, _, text in reading.skipped)


@pytest.mark.parametrize(
    "text",
    [
        ",1,2,3\n1,0,1,0\n2,0,0,1\n3,0,0,0\n",
        "Needs\nasset,1,2,3\n1,0,1,0\n2,0,0,1\n3,0,0,0\n",
        ",G1,Old Yard,Source: main\nG1,,x,\nOld Yard,,,\nSource: main,,,\n",
    ],
)
def test_a_matrix_keeps_its_header_and_its_rows_without_marks(write, text):
    sheet = read_sheet(write(text))
    assert list(sheet.columns)[1:] == next(iter(sheet.columns.values())).tolist()


def test_a_note_among_the_rows_is_no_asset_and_a_second_table_is_refused(read):
    assert skipped(read(f"name,lat,lon\n{A}Note: the next is planned,,\n{B}")) == [(3, "a note")]
    with pytest.raises(ResilienceError, match="line 4 heads a second table"):
        read(f"name,lat,lon\n{A}\nname,lon,lat\nBeech,-88.1,40.2\n")


def test_text_with_thousands_in_a_workbook(merged):
    rows = [["id", "weight"], [1, "1.200,5"], [2, "15.000"], [3, 1.234]]
    assert column(merged(rows, "", asset_class="water"), "weight") == [1200.5, 15000, 1.234]


def test_a_table_with_nothing_to_know_an_asset_by_is_refused(read):
    with pytest.raises(ResilienceError, match=r"does not look like an inventory.*--column name="):
        read("date,out\n2017-09-08,5\n2017-09-09,6\n")
    assert read("date,out\n2017-09-08,5\n2017-09-09,6\n", columns={"name": "date"}).loaded == 2
