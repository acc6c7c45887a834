from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from pmopt import InputError, PmoptWarning, read_table
from pmopt._fitting.columns import days, numbers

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


def test_a_workbook_with_a_cover_a_title_and_two_tables(tmp_path):
    book = Workbook()
    book.active.append(["Cover page"])
    for name, factor in (("North", 1), ("South", 2)):
        sheet = book.create_sheet(name)
        for row in (["Pumps"], [], ["Hours", "Installed", "Failed"]):
            sheet.append(row)
        for hours in (1.234, 2.345, 3.456):
            sheet.append([hours * factor, datetime(2020, 4, 3), hours > 2])
    book.save(path := tmp_path / "book.xlsx")
    with pytest.warns(PmoptWarning, match="'North' is read, and not 'South'"):
        table = read_table(path)
    assert table["Hours"].to_dict() == {4: 1.234, 5: 2.345, 6: 3.456}
    assert (table["Installed"] == np.datetime64("2020-04-03")).all()
    assert read_table(path, sheet="south")["Hours"][4] == read_table(path, sheet=3)["Hours"][4] > 2
    with pytest.raises(InputError, match="has no sheet 'East'"):
        read_table(path, sheet="East")


def test_a_failed_formula_in_a_workbook_is_named(tmp_path):
    book = Workbook()
    for row in (["Hours", "Entry"], [5, 1], [6, "#DIV/0!"], [7, 2]):
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    with pytest.warns(PmoptWarning, match="in cell B3"):
        assert read_table(tmp_path / "book.xlsx")["Entry"].isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("hours,status\n", {}, "no rows under it"),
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
