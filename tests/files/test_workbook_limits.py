"""A small workbook that would take much time or memory to read is refused."""

import io
import zipfile

import pytest

import nx_topodesign as td

openpyxl = pytest.importorskip("openpyxl")

SPACE = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
STRINGS = (
    '<Override PartName="/xl/sharedStrings.xml" ContentType="application/'
    'vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"/></Types>'
)
SHARED = '<c t="s"><v>0</v></c>'


def write_book(path, rows, strings="", styles="", prolog=""):
    """Write a workbook from the XML of its rows, its shared strings and its extra styles."""
    openpyxl.Workbook().save(blank := io.BytesIO())
    with zipfile.ZipFile(blank) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    sheet = f'<worksheet {SPACE}><dimension ref="A1"/><sheetData>{rows}</sheetData></worksheet>'
    parts["xl/worksheets/sheet1.xml"] = prolog + sheet
    parts["xl/sharedStrings.xml"] = f"<sst {SPACE}>{strings}</sst>"
    parts["xl/styles.xml"] = parts["xl/styles.xml"].replace("</cellXfs>", f"{styles}</cellXfs>")
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace("</Types>", STRINGS)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, xml in parts.items():
            archive.writestr(name, xml)
    return path


def string(text):
    return f'<si><t xml:space="preserve">{text}</t></si>'


def edge(u, more=""):
    return f"<row><c><v>{u}</v></c><c><v>{u + 1}</v></c>{more}</row>"


OVERSIZE = {
    "a long string in many cells": lambda: {
        "rows": "".join(edge(u, SHARED) for u in range(10_000)),
        "strings": string("x" * 32_000 + " "),
    },
    "one row of empty cells": lambda: {"rows": f"<row>{'<c/>' * 1_000_000}</row>"},
    "many rows of empty cells": lambda: {"rows": f"<row>{'<c/>' * 10_000}</row>" * 100},
    "empty rows": lambda: {"rows": "<row/>" * 1_100_000},
    "a far row": lambda: {"rows": edge(1) + '<row r="2000000000"/>'},
    "one wide row above short ones": lambda: {
        "rows": edge(0, '<c r="XFD1"><v>1</v></c>') + "".join(map(edge, range(1, 2000)))
    },
    "empty strings": lambda: {"rows": edge(1), "strings": "<si/>" * 1_000_000},
    "one huge string": lambda: {"rows": edge(1), "strings": string("x" * 31_000_000)},
    "styles": lambda: {"rows": edge(1), "styles": "<xf/>" * 600_000},
    "entities": lambda: {"rows": edge(1), "prolog": '<!DOCTYPE worksheet [<!ENTITY a "b">]>'},
}


@pytest.mark.parametrize("kind", OVERSIZE)
def test_the_refusal_names_the_limit(tmp_path, kind):
    path = write_book(tmp_path / "book.xlsx", **OVERSIZE[kind]())
    with pytest.raises(ValueError, match=r"book.xlsx is (too large|no workbook).*\blimit\b"):
        td.read_edges(path)


def test_long_and_repeated_notes_are_read(tmp_path):
    rows = "".join(edge(u, SHARED * 2) for u in range(2000))
    path = write_book(tmp_path / "book.xlsx", rows, string("x" * 32_000 + " "))
    G = td.read_edges(path, 0, 1)
    assert G.size() == 2000 and G[0][1]["column 3"] == "x" * 32_000


def test_parts_that_are_not_read_may_be_large(tmp_path):
    path = write_book(tmp_path / "book.xlsx", edge(1))
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        for name in "xl/charts/chart1.xml", "xl/pivotCache/pivotCacheRecords1.xml":
            archive.writestr(name, f"<points>{'<pt/>' * 1_000_000}</points>")
    assert list(td.read_edges(path).edges) == [(1, 2)]


@pytest.mark.slow
def test_a_large_workbook_with_many_formatted_blanks_is_read(tmp_path):
    blanks = (
        f'<row r="{row}">' + "".join(f'<c r="{column}{row}" s="0"/>' for column in "ABCDEFGH")
        for row in range(100_001, 200_000)
    )
    rows = "".join(map(edge, range(100_000))) + "</row>".join([*blanks, ""])
    assert td.read_edges(write_book(tmp_path / "book.xlsx", rows)).size() == 100_000
