import pytest

from resilience_graph.errors import ResilienceError

CLEAN = "id,name,latitude,longitude\n007,Añasco,18.28,-66.14\n12,São João,18.31,-66.2\n13,Main Works,18.4,-66.05\n"
ROWS = [["007", "Añasco", 18.28, -66.14], ["12", "São João", 18.31, -66.2], ["13", "Main Works", 18.4, -66.05]]
HEADER, BODY = CLEAN.split("\n", 1)


def rows(reading):
    return reading.table[["id", "name", "latitude", "longitude"]].to_numpy().tolist()


SAME = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "tildes": CLEAN.replace(",", "~"),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "aligned by spaces": "id  name  lat  lon\n007 Añasco   18.28 -66.14\n"
    '12 "São João" 18.31 -66.2 \n13 "Main Works" 18.4 -66.05',
    "quoted decimal commas": HEADER
    + '\n007,Añasco,"18,28","-66,14"\n12,São João,"18,31","-66,2"\n13,Main Works,"18,4","-66,05"',
    "single quotes": HEADER + "\n007,'Añasco',18.28,-66.14\n12,'São João',18.31,-66.2\n13,'Main Works',18.4,-66.05\n",
    "space after a quote": CLEAN.replace("Añasco", '"Añasco"  '),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "titles": "Water sites, by name\nExported: 2024-01-31,by,GIS\n\n" + CLEAN,
    "group names": "Site,Site,Position,Position\n" + CLEAN,
    "merged header cells": "id,name,Coordinates,\n,,latitude,longitude\n" + BODY,
    "section headings": CLEAN.replace("12,", "South region,,,\n12,") + "Compiled by the board,,,\n",
    "comments": "# sites\n" + CLEAN.replace("12,", "#9,Old,18,-66\n12,"),
    "Markdown": "".join(f"|{line}|\n" for line in [HEADER, "---,---,---,---", *BODY.splitlines()]).replace(",", "|"),
    "each row in one cell": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "units": f"{HEADER}\n,,(deg),(deg)\n{BODY}",
    "notes": CLEAN + "\nPrepared by the water board,,,\nSource: field survey, 2021\n* provisional\n",
    "totals": CLEAN + "Total,,54.99,-198.39\n",
    "repeated header": CLEAN.replace("13,", HEADER + "\n13,"),
    "empty rows and columns": "".join(f",{line},,\n,,,,,,\n" for line in CLEAN.splitlines()),
    "odd headers": " ID ,Nombre , LATITUD,longitud\n" + BODY,
    "ids as floats": CLEAN.replace("12,", "12.0,").replace("13,", "1.3E+01,"),
    "ids kept as text in a spreadsheet": CLEAN.replace("007", '="007"').replace("12,", "'12,"),
    "typographic signs": CLEAN.replace("-", "−").replace("Main Works", "Main\xa0Works\u200b"),
    "decomposed accents": CLEAN.replace("ñ", "n\u0303"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "mixed encodings": CLEAN.encode().replace("ñ".encode(), b"\xf1"),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252")},
}


@pytest.mark.parametrize("variant", SAME)
def test_an_ordinary_file_gives_the_same_assets_as_a_clean_one(read, variant):
    reading = read(SAME[variant], "sites.dat")
    assert rows(reading) == ROWS
    assert reading.rows_read == 3


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Городская больница", "Насосная станция", "Северная подстанция"]),
        ("cp1250", ["Szpital Wojewódzki w Łodzi", "Oczyszczalnia ścieków", "Straż pożarna w Częstochowie"]),
        ("cp932", ["中央市民病院", "みなと浄水場", "ひがし消防署の出張所"]),
        ("cp1253", ["Γενικό Νοσοκομείο Αθηνών", "Αντλιοστάσιο νερού", "Πυροσβεστικός σταθμός"]),
        ("cp1252", ["Ospedale di Forlì", "Città della salute", "Acquedotto San Niccolò"]),
        ("cp850", ["Estación de bombeo", "Depósito de agua Peñuelas", "Clínica San José"]),
    ],
)
def test_legacy_encodings_are_guessed_and_said(read, encoding, names):
    text = "id,name,lat,lon\n" + "".join(f"{row},{name},50.{row},20.1\n" for row, name in enumerate(names))
    reading = read(text.encode(encoding))
    assert reading.table["name"].tolist() == names
    assert "--encoding" in reading.notices[0]


def test_a_given_encoding_is_obeyed_or_refused(read):
    assert rows(read(CLEAN.encode("mac_roman"), encoding="mac_roman")) == ROWS
    with pytest.raises(ResilienceError, match="not utf-8 text"):
        read(CLEAN.encode("cp1252"), encoding="utf-8")


def test_an_unclosed_quote_does_not_swallow_the_next_rows(read):
    reading = read(CLEAN.replace("Añasco", '"Añasco').replace("Main Works", '"Main "Old" Works"'))
    assert reading.table["name"].tolist() == ['"Añasco', "São João", 'Main "Old" Works']


def test_two_stray_quotes_that_join_rows_are_warned_of(read):
    reading = read(CLEAN.replace("Añasco", '"Añasco').replace("Works", 'Works"'))
    assert "Quotes join lines 2 to 4" in reading.notices[0]


def test_line_numbers_count_titles_blank_lines_and_breaks_in_cells(read):
    reading = read(f'A title\n\n{HEADER}\n1,"Two\nlines",18.1,-66\n\n2,Bad,181.1,-66\n3,Good,18.2,-66\n')
    assert reading.rejects["line"].tolist() == [7]


def test_a_row_with_an_unquoted_separator_is_set_aside_with_its_identity_unknown(read):
    reading = read(CLEAN + "14,Works, North,18.3,-66.1\n")
    assert rows(reading) == ROWS
    assert "5 cells and the header 4" in reading.rejects["reason"][0]
    assert (reading.set_aside_keys, reading.set_aside_unknown) == (frozenset(), 1)


def test_last_rows_that_only_look_like_notes_or_totals_are_kept(read):
    reading = read("name,lat,lon\nShell,18.1,-66.1\nEsso,18.2,-66.2\nTotal,18.3,-66.3\nNew Works,,\n")
    assert reading.table["name"].tolist() == ["Shell", "Esso", "Total", "New Works"]


def test_data_that_reads_like_a_header_stays_data(read):
    reading = read("name,type,remark\nNode A,Fuel,Location\nNode B,Fuel,Position\n")
    assert reading.table["name"].tolist() == ["Node A", "Node B"]


def test_a_list_of_names_keeps_its_commas(read):
    assert read("Name\nWorks, North\nWorks, South\n").table["name"].tolist() == ["Works, North", "Works, South"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (HEADER, "no rows"),
        (BODY, "Add a header"),
        ("<!DOCTYPE html><html><body>Sign in</body></html>", "web page"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:abc\nsize 120\n", "Git LFS"),
        (bytes(range(256)) * 20, "neither text nor"),
    ],
)
def test_what_is_no_table_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(ResilienceError, match=f"sites.csv: .*{cause}"):
        read(content)
