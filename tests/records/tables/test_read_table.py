import bz2
import gzip
import lzma
from datetime import datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pmopt import InputError, PmoptWarning, read_table
from pmopt._records.columns import days, numbers
from pmopt._records.tables.placeholders import placeholders_in

PLAIN = "Pump,Hours,Status\nPompe é,1250.5,F\nP2,830.25,S\nP3,2410,F\n"
HOURS = [1250.5, 830.25, 2410]
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\n,,\n", ",\n")),
        *(PLAIN.replace(",", separator) for separator in ("\t", ";", "|", " , ")),
        EUROPEAN,
        EUROPEAN.replace(";", "\t"),
        EUROPEAN.replace("1250,5", "1.250,5").replace("2410", "2.410"),
        EUROPEAN.replace("1250,5", "1\u00a0250,5"),
        "sep=;\n" + EUROPEAN,
        PLAIN.replace("1250.5", '"1,250.5"').replace("2410", '"2,410"'),
        PLAIN.replace("2410", "2.41E+03"),
        "Pump failures\n\n" + PLAIN,
        "Pump failures,,\nExported:,2024-01-31,\n,,\n" + PLAIN,
        "# a comment, with commas, in it\n" + PLAIN,
        PLAIN.replace("Status\n", "Status\n-,h,-\n"),
        PLAIN.replace("P3", "Pump,Hours,Status\nP3"),
        "".join(f",{line}\n" for line in PLAIN.splitlines()),
    ],
)
def test_every_way_of_saving_gives_the_same_table(read, content):
    assert read(content).to_dict("list") == {
        "Pump": ["Pompe é", "P2", "P3"],
        "Hours": HOURS,
        "Status": ["F", "S", "F"],
    }


@given(
    st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_numbers_survive_a_round_trip(read, values, marks, encoding):
    table = pd.DataFrame({"größe": [0.25, *values], "n": range(len(values) + 1)})
    text = table.to_csv(index=False, sep=marks[0], decimal=marks[1])
    assert read(text.encode(encoding)).to_dict("list") == table.to_dict("list")


def test_rows_keep_their_numbers_in_the_file(read):
    assert read("Title\n\n" + PLAIN.replace("P3", "\nP3")).index.tolist() == [4, 5, 7]


def test_tables_with_no_header_or_one_column(read):
    assert read("1.5 2\n3 4.5\n").to_dict("list") == {"1": [1.5, 3], "2": [2, 4.5]}
    assert read("hours\n12,5\n7,25\n9\n")["hours"].tolist() == [12.5, 7.25, 9]


def test_serial_numbers_stay_text(read):
    assert read("id,x\n007,1\n010,2\n")["id"].tolist() == ["007", "010"]


def test_a_total_is_left_out_with_a_warning(read):
    with pytest.warns(PmoptWarning, match="row 5 .'Total'. is left out"):
        assert read(PLAIN + "Total,4490.75,\n")["Hours"].tolist() == HOURS


def test_another_script_is_guessed_or_given(read):
    content = PLAIN.replace("Pompe é", "Насос первый").encode("cp1251")
    with pytest.warns(PmoptWarning, match="is not UTF-8"):
        assert read(content)["Hours"].tolist() == HOURS
    assert read(content, encoding="cp1251")["Pump"][2] == "Насос первый"


def test_a_unit_in_the_cells_moves_to_the_header(read):
    table = read("age,wear,tag\n100 h,0.5mm,1A\n250 h,0.75mm,2A\n300 h,1mm,3A\n")
    assert table.to_dict("list") == {
        "age (h)": [100, 250, 300],
        "wear (mm)": [0.5, 0.75, 1],
        "tag": ["1A", "2A", "3A"],
    }
    with pytest.raises(InputError, match=r"row 2.*'4 d' is not a number"):
        numbers(read("age,n\n4 d,1\n100 h,2\n250 h,3\n300 h,4\n"), "age (h)")


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("x;y\n1,234;1\n2,5;2\n", {}, 1.234),
        ("x;y\n1,234;0,5\n2,345;2\n", {}, 1.234),
        ("x;y\n1,234;1\n1,234,567;2\n", {}, 1234),
        ('x,y\n"1,234",0.5\n"2,345",2\n', {}, 1234),
        ("x,y\n1.234,1\n2.345,2\n", {}, 1.234),
        ("x;y\n1,234;1\n2,345;2\n", {"decimal": "comma"}, 1.234),
        ("x;y\n1,234;1\n2,345;2\n", {"decimal": "."}, 1234),
    ],
)
def test_a_doubtful_number_is_settled_by_the_file_or_an_option(read, content, options, expected):
    assert numbers(read(content, **options), "x")[0] == expected


def test_a_doubt_that_is_not_settled_is_raised_only_for_a_column_in_use(read):
    table = read("x;y;when\n1,234;1;03/04/2020\n2,345;2;05/06/2021\n")
    assert numbers(table, "y").tolist() == [1, 2]
    with pytest.raises(InputError, match=r"row 2, column 'x': '1,234' is ambiguous.*--decimal"):
        numbers(table, "x")
    with pytest.raises(InputError, match=r"'03/04/2020' is an ambiguous date.*--day-first"):
        days(table, "when")


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("2020-04-03", "2021-01-01", {}),
        ("03/04/2020", "31/01/2021", {}),
        ("4/3/20", "1/31/21", {}),
        ("03.04.2020", "01.02.2021", {}),
        ("3 Apr 2020", "1-Feb-21", {}),
        ('"April 3, 2020"', "2021-02-01 13:30", {}),
        ("03/04/2020", "01/02/2021", {"day_first": True}),
        ("04/03/2020", "01/02/2021", {"day_first": False}),
    ],
)
def test_dates(read, first, second, options):
    assert read(f"when,n\n{first},1\n{second},2\n", **options)["when"][2] == datetime(2020, 4, 3)


@pytest.mark.parametrize(
    "content",
    [
        "hours,  n\n  100,  1\n 2500,  0\n   75,  1\n",
        "hours ,n\n100   ,1\n2500  ,0\n75    ,1\n",
        "hours , n\n100   , 1\n2500  , 0\n75    , 1\n",
        "hours,n\n100,  1\n2500, 0\n75,   1\n",
        "hours,\tn\n100,\t1\n2500,\t0\n75,\t1\n",
        "hours;   n\n  100;   1\n 2500;   0\n   75;   1\n",
        "100, 1\n2500, 0\n75, 1\n",
        "hours n\n100,0 1\n2500,0 0\n75,0 1\n",
    ],
)
def test_padding_is_no_separator(read, content):
    assert read(content).to_numpy().tolist() == [[100, 1], [2500, 0], [75, 1]]


def test_the_separator_can_be_given(read):
    assert read("a:b\n1:2\n3:4\n", separator=":").to_dict("list") == {"a": [1, 3], "b": [2, 4]}
    assert read("1,5 2\n3,5 4\n", separator="space")["1"].tolist() == [1.5, 3.5]
    assert read("12,5\n7,25\n", separator="tab")["1"].tolist() == [12.5, 7.25]


@pytest.mark.parametrize(
    ("name", "page", "read_rightly"),
    [
        ("Łożysko główne", "cp1250", True),
        ("Čerpadlo přívodní", "cp1250", True),
        ("Hűtő szivattyú", "cp1250", True),
        ("Pompă şi rulment", "cp1250", True),
        ("Soğutma pompası", "cp1254", False),
        ("Čerpadlo", "cp1250", False),
        ("Pièce", "cp1252", True),
        ("Größe", "cp850", False),
        ("泵", "gbk", False),
    ],
)
def test_a_doubtful_code_page_is_never_silent(read, name, page, read_rightly):
    content = PLAIN.replace("Pompe é", name).encode(page)
    with pytest.warns(PmoptWarning, match="is not UTF-8.*--encoding"):
        assert (read(content)["Pump"][2] == name) == read_rightly
    assert read(content, encoding=page)["Pump"][2] == name


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["Größe 5 µm", "£200 at 20 °C", "40 m³", "Presión", "Nº 3 Ø 20"])
def test_plainly_western_text_needs_no_warning(read, name):
    assert read(PLAIN.replace("Pompe é", name).encode("cp1252"))["Pump"][2] == name


def test_placeholders_are_told_from_empty_cells(read):
    table = read("id,cost,none\nA,5,n/a\nB,n/a,n/a\nC,,-\nD,NaN,\n")
    assert table["cost"].isna().tolist() == [False, True, True, True]
    assert placeholders_in(table, "cost") == {3: "n/a", 5: "NaN"}
    assert placeholders_in(table, "none") == {2: "n/a", 3: "n/a", 4: "-"}


R_DATA = b"X\n\0\0\0\x03\0\x04\x03\x01" + bytes(50)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("hours,status\n", {}, "no rows under it"),
        ("Pumps\n\nhours,status\n", {}, "no rows under it"),
        ("Pumps,\nhours,status\n", {}, "no rows under it"),
        ("hours,status\nh,-\n", {}, "no rows under it"),
        ("unit,hours\nTotal,0\n", {}, "no rows under it"),
        (R_DATA, {}, "is an R data file"),
        (gzip.compress(R_DATA, mtime=0), {}, "is an R data file"),
        (bz2.compress(b"RDX3\n" + R_DATA), {}, "is an R data file"),
        (lzma.compress(b"RDX2\n" + R_DATA), {}, "is an R data file"),
        ('fan <-\nstructure(list(hours = c(450, 460)), class = "data.frame")', {}, "an R data"),
        (gzip.compress(PLAIN.encode(), mtime=0), {}, "is compressed"),
        (b"PAR1\x15\x04", {}, "a Parquet file"),
        (PLAIN, {"separator": "coma"}, "did you mean 'comma'"),
        (PLAIN.replace("830.25", "830,25"), {}, "row 3: has 4 cells, but the header has 3"),
        (PLAIN.replace("P2", '"P2'), {}, "row 3: a quote is never closed"),
        ('{"hours": [1, 2]}', {}, "is not a table"),
        (bytes(range(256)), {}, "is not text"),
        (b"PK\x03\x04 cut short", {}, "is not a workbook"),
        (",".join("x" * 20_001) + "\n" + ",".join("1" * 20_001), {}, "past the limit"),
        (PLAIN, {"encoding": "klingon"}, "is not known"),
        (PLAIN, {"sheet": 1}, "has no sheets"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_read_is_refused_with_the_cause(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)
