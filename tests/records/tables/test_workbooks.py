import re
import zipfile
from datetime import datetime

import numpy as np
import pytest
import xlwt
from openpyxl import Workbook

from pmopt import InputError, PmoptWarning, read_table
from pmopt._records.columns import numbers

ROWS = [["Hours", "Entry"], [5, 1], [6, 3], [7, 2]]


@pytest.fixture
def save(tmp_path):
    def save(rows=ROWS, change=None, xml=()):
        """Write a workbook, and make some replacements in its sheet's XML."""
        book, path = Workbook(), tmp_path / "book.xlsx"
        for row in rows:
            book.active.append(row)
        if change:
            change(book.active)
        book.save(path)
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name).decode() for name in archive.namelist()}
        for pattern, text in xml:
            sheet, count = re.subn(pattern, text, parts["xl/worksheets/sheet1.xml"])
            assert count
            parts["xl/worksheets/sheet1.xml"] = sheet
        with zipfile.ZipFile(path, "w") as archive:
            for name, text in parts.items():
                archive.writestr(name, text)
        return path

    return save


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


PREFIXED = [(r"<(/?)(?=\w)", r"<\1x:"), ("xmlns=", "xmlns:x=")]


@pytest.mark.parametrize(
    ("cell", "xml"),
    [
        ("#DIV/0!", []),
        ("#DIV/0!", PREFIXED),
        ("=A3/0", [(r'r="B3"(.*?)<v ?/?>(</v>)?', r't="e" r="B3"\1<v>#DIV/0!</v>')]),
        ("=A3/2", []),
        ("=A3/2", [(r"<v ?/>|<v></v>", "")]),
        ("=A3/2", [(r"<v ?/>|<v></v>", "<v>0</v>")]),
    ],
)
def test_a_failed_or_unsaved_formula_is_named_and_is_no_empty_cell(save, cell, xml):
    with pytest.warns(PmoptWarning, match="in cell B3"):
        table = read_table(save([*ROWS[:2], [6, cell], ROWS[3]], xml=xml))
    assert numbers(table, "Hours").tolist() == [5, 6, 7]
    with pytest.raises(InputError, match=r"row 3.*'#(DIV/0!|FORMULA)"):
        numbers(table, "Entry")


@pytest.mark.filterwarnings("error")
def test_saved_formulas_give_their_values(save):
    xml = [
        (r"(?<=A2/2</f>)(<v ?/>|<v></v>)", "<v>2.5</v>"),
        (r'r="B3"', 'r="B3" t="str"'),
    ]
    table = read_table(save([ROWS[0], [5, "=A2/2"], [6, '=""'], [7, 2]], xml=xml))
    assert table["Entry"].fillna(-1).tolist() == [2.5, -1, 2]


def test_the_old_format(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Pumps")
    for row, cells in enumerate([["Hours", "Entry", "Cost"], [5, 1], [6], [7, 2]]):
        for column, cell in enumerate(cells):
            sheet.write(row, column + 1, cell)
    sheet.row(2).set_cell_error(2, "#REF!")
    sheet.write_merge(1, 3, 3, 3, 40)
    book.save(tmp_path / "book.xls")
    with pytest.warns(PmoptWarning, match="#REF! in cell C3"):
        table = read_table(tmp_path / "book.xls")
    assert table.to_dict("list") == {"Hours": [5, 6, 7], "Entry": [1, "#REF!", 2], "Cost": [40] * 3}
    sheet.write(4, 1, xlwt.Formula("B2*2"))
    sheet.write(0, 4, xlwt.Formula("B1"))
    book.save(tmp_path / "book.xls")
    with pytest.warns(PmoptWarning, match="a formula that reads as empty in cell E1, and 2 more"):
        read_table(tmp_path / "book.xls")


@pytest.mark.parametrize(
    ("rows", "merges"),
    [
        ([["Pumps"], ["Tag", "Cp", "Cf"], ["A", 1, 9], ["B", 2], ["C", 4]], "A1:C1 C3:C4 B5:C5"),
        (
            [["Tag", "Costs"], [None, "Cp", "Cf"], ["A", 1, 9], ["B", 2, 9], ["C", 4, 4]],
            "A1:A2 B1:C1",
        ),
        (
            [["Tag", "Cp", "Cf"], [None, "EUR", "EUR"], ["A", 1, 9], ["B", 2, 9], ["C", 4, 4]],
            "A1:A2",
        ),
        ([["Tag", "Cp", "Cf"], ["A", 1, 9], [], ["B", 2, 9], ["C", 4, 4]], "A2:A3 B2:B3 C2:C3"),
    ],
)
def test_a_merged_cell_holds_for_all_that_it_spans(save, rows, merges):
    table = read_table(save(rows, lambda sheet: list(map(sheet.merge_cells, merges.split()))))
    assert table.to_dict("list") == {"Tag": list("ABC"), "Cp": [1, 2, 4], "Cf": [9, 9, 4]}


def test_only_filled_cells_count_towards_the_size(save):
    path = save(change=lambda sheet: setattr(sheet["XFD1048576"], "number_format", "0.0"))
    assert read_table(path)["Hours"].tolist() == [5, 6, 7]
    for xml in ([], [("<dimension[^>]*>", "")], [(":XFD1048576", ":B4")]):
        with pytest.raises(InputError, match="reaches to cell XFD1048576"):
            read_table(save(change=lambda sheet: sheet.cell(1048576, 16384, "x"), xml=xml))


def test_durations_are_hours(save):
    def as_durations(sheet):
        for cell in sheet["A"][1:]:
            cell.number_format = "[h]:mm"

    assert read_table(save(change=as_durations))["Hours"].tolist() == [120, 144, 168]
    with pytest.raises(InputError, match="row 5: a cell is too large"):
        read_table(save([*ROWS, [1e10, 1]], as_durations))


def test_an_archive_is_no_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.writestr("data.csv", "hours\n1\n")
    with pytest.raises(InputError, match="a zip archive; unpack it"):
        read_table(tmp_path / "data.zip")
