"""Excel and OpenDocument workbooks."""

from datetime import datetime
from pathlib import Path

import pytest
from openpyxl import Workbook

from netmend import InputError
from netmend.topology import Reading, load_topology, textfile
from processes import CASES
from samples import links_by_name

LINKS = [["from", "to", "km"], [1, 2, 1.234], [2, "a;b|c", 3]]
EXPECTED = {"1~2": 1.234, "2~a;b|c": 3}


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def loaded(book, **options):
    book.save("net.xlsx")
    return load_topology("net.xlsx", reading=Reading(**options))


def test_cells_arrive_as_they_are_shown():
    when = datetime(2024, 5, 31, 14)
    book = workbook(Sheet=[[], [None, 1, "two\nlines", when], [None, None, 'a "b"', 2.5]])
    book.active.append([None, 2, "#DIV/0!", "=D3*2"])
    book.active.merge_cells("B2:B3")
    book.save("net.xlsx")
    text = textfile.read_file("net.xlsx", Reading()).text
    assert text == '\n1,two lines,2024-05-31 14:00:00\n1,"a ""b""",2.5\n2,"#DIV/0!",=D3*2\n'


def test_the_one_sheet_that_can_hold_links_is_read():
    book = workbook(About=[["A test"]], Nodes=[["id", "site"]], Old=LINKS, Empty=[], Cables=LINKS)
    book["Old"].sheet_state = "hidden"
    topology = loaded(book, format="xlsx")
    assert (topology.format, links_by_name(topology)) == ("xlsx", EXPECTED)
    assert "the sheet Cables was read, and not About, Nodes" in topology.notes


def test_several_sheets_are_asked_about():
    book = workbook(North=LINKS[:2], South=LINKS)
    with pytest.raises(InputError, match=r"give \(--sheet North\) or \(--sheet South\)"):
        loaded(book)
    assert links_by_name(loaded(book, sheet="south")) == EXPECTED
    assert links_by_name(loaded(book, sheet=1)) == {"1~2": 1.234}
    with pytest.raises(InputError, match="no sheet Suoth; did you mean South"):
        loaded(book, sheet="Suoth")


def test_opendocument_reads_alike():
    """pandas wrote the file from LINKS. Its writer, odfpy, has no wheel, so `make` lacks it."""
    assert links_by_name(load_topology(CASES / "links.ods")) == EXPECTED


def test_a_cell_in_the_far_corner_does_not_end_the_process():
    book = workbook(Sheet=LINKS)
    book.active["XFD1048576"] = "stray"
    with pytest.raises(InputError, match="takes too much memory"):
        loaded(book)


def test_the_unpacked_size_is_bounded(monkeypatch):
    monkeypatch.setattr(textfile, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(InputError, match="a workbook may hold at most 10,000 bytes"):
        loaded(workbook(Sheet=LINKS))


def test_what_is_no_whole_workbook_is_refused(saved):
    workbook(Sheet=LINKS).save("net.xlsx")
    with pytest.raises(InputError, match="damaged or cut short"):
        load_topology(saved(Path("net.xlsx").read_bytes()[:-100]))
    with pytest.raises(InputError, match="this is text, not a workbook"):
        load_topology(saved("a b\n"), reading=Reading(sheet="Links"))
