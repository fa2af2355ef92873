"""These command lines and input files cover every option of `topodesign` in the third release.

`released_calls_3.py` stores their output. Standard error is left out, since its wording is free to
change.
"""

import csv
import io
import re
import shutil
import tempfile
from contextlib import chdir, contextmanager, redirect_stdout
from pathlib import Path

import openpyxl
from stored_files import write_results

import nx_topodesign as td
from nx_topodesign._cli.main import main

LINES = """\
from,to,MVA,owner
Ash,Beech,60,North
Beech,Cedar,77,North
Cedar,Date,94,South
Date,Elm,111,South
Beech,Fir,128,North
Fir,Gum,145,West
Cedar,Elm,162,South
Gum,Hazel,179,West
Elm,Ivy,196,South
"""
OFFERS = """\
from,to,MVA,price,route
Ash,Ivy,50,101,coast
Hazel,Ivy,85,102,hills
Ash,Hazel,187,104,river
Date,Gum,123,108,road
Cedar,Hazel,125,116,rail
Fir,Ivy,193,132,marsh
Ash,Elm,95,164,town
"""
TEXT_INPUTS = {
    "lines.csv": LINES,
    "offers.csv": OFFERS,
    "meshed.csv": LINES + "Ash,Ivy,45,North\nDate,Hazel,80,West\nCedar,Gum,30,West\n",
    "circuits.csv": LINES + "Date,Elm,35,East\n",
    "islands.csv": LINES.replace("Beech,Fir,128,North\n", ""),
    "new.csv": OFFERS.replace("Ash,Ivy,50,101,coast\n", ""),
    "old.csv": "from,to\nCedar,Date\nDate,Hazel\nBeech,Fir\n",
    "places.csv": "name,x,y\nAsh,0,0\nBeech,1,0\nElm,2,2\nHazel,0,3\n",
    "numbered.txt": "1 10 20 5\n2 20 30 4\n3 30 40 2\n4 20 50 3\n",
    "export.csv": "! 2024\nAnfang;Ziel;Leistung\nŁódź;Kraków;1,250\nKraków;Gdańsk;2,500\n",
}

TABLE_SUFFIXES = ".csv", ".tsv", ".txt", ".xlsx"
GRID, MESH = "lines.csv --weight MVA", "meshed.csv --weight MVA"
PRICED = f"{GRID} --candidates offers.csv --cost price"
COMMANDS = {
    "measure": f"measure {GRID} --out measure.csv",
    "measure with leaders": f"measure {GRID} --leaders Ash Gum --strength 50 --rtol 1e-7 --seed 1",
    "measure islands": "measure islands.csv --weight MVA",
    "measure by component": "measure islands.csv --weight MVA --by-component",
    "measure a sheet": "measure book.xlsx --sheet Lines --weight MVA",
    "measure by position": "measure numbered.txt --source 2 --target 3 --weight 4 --no-header",
    "measure a local export": (
        "measure export.csv --source Anfang --target Ziel --weight Leistung --separator ; "
        "--decimal , --header --comments ! --encoding cp1250"
    ),
    "measure repeats once": "measure circuits.csv --weight MVA --repeats once",
    "grow": f"grow {GRID} -k 2 --out grown.csv --plot plan.png --nodes places.csv",
    "grow with a cap": f"grow {GRID} -k 2 --edge-weight 90 --max-per-node 1 --out grown.tsv",
    "grow on a budget": f"grow {PRICED} --budget 330 --edge-weight MVA --bound --out grown.xlsx",
    "grow without bridges": f"grow {PRICED} --no-bridges --out grown.graphml",
    "grow for trees": f"grow {PRICED} -k 2 --aim spanning_trees --out grown.gexf",
    "grow with a leader": f"grow {PRICED} -k 1 --leaders Elm --out grown.gml",
    "grow by component": "grow islands.csv --weight MVA -k 1 --by-component --out grown.txt",
    "grow circuits": "grow circuits.csv --weight MVA --repeats parallel -k 1 --out doubled.csv",
    "critical": f"critical {MESH} --top 4 --out critical.csv --plot critical.svg",
    "critical bridges": f"critical {GRID} --top 3 --out critical.xlsx",
    "critical circuits": "critical circuits.csv --weight MVA --repeats parallel --skip-bridges",
    "prune": f"prune {MESH} -k 2 --no-bridges --out pruned.csv --plot pruned.pdf",
    "prune some": f"prune {MESH} -k 1 --removable old.csv --aim algebraic_connectivity",
    "rewire": f"rewire {GRID} -k 1 --edge-weight 150 --max-per-node 1 --out rewired.graphml",
    "rewire offers": f"rewire {MESH} -k 1 --candidates new.csv --removable old.csv --no-bridges",
    "leaders": f"leaders {GRID} -k 2 --out leaders.csv --plot leaders.jpg",
    "more leaders": f"leaders {GRID} -k 1 --leaders Ash --strength 80",
    "curve": f"curve {PRICED} -k 3 --bound --out curve.tsv --plot curve.png",
    "curve of budgets": f"curve {PRICED} --budget 250 350 --no-bridges --aim spanning_trees",
}


@contextmanager
def in_folder_of_inputs():
    """Work in a temporary folder that holds every input file."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name, text in TEXT_INPUTS.items():
            Path(name).write_text(text, encoding="cp1250")
        book = openpyxl.Workbook()
        for title, text in (("Offers", OFFERS), ("Lines", LINES)):
            sheet = book.create_sheet(title)
            for row in parse_table(text):
                sheet.append(row)
        book.save("book.xlsx")
        yield


def parse_table(text, separator=","):
    """Return the rows of a CSV text, with its numbers as floats."""
    rows = csv.reader(io.StringIO(text), delimiter=separator)
    return [[_parse_cell(cell) for cell in row] for row in rows]


def _parse_cell(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def run_command(name):
    """Run a command in the current folder, and return the table on its standard output."""
    with redirect_stdout(io.StringIO()) as output:
        assert main(COMMANDS[name].split()) == 0
    return parse_table(output.getvalue())


def find_file(name, option):
    """Return the file that a command names after this option, or None if it has no such option."""
    found = re.search(rf"{option} (\S+)", COMMANDS[name])
    return found and Path(found[1])


def read_output(name, path):
    """Return the graph or the table that a command wrote with --out, as rows under a header."""
    if COMMANDS[name].startswith(("grow", "prune", "rewire")):
        is_table = path.suffix in TABLE_SUFFIXES
        G = td.read_edges(path, weight="MVA" if is_table else None, repeats="parallel")
        # GEXF numbers its edges under "id".
        keys = sorted({key for *_, data in G.edges(data=True) for key in data} - {"id"})
        edges = ([*sorted(ends), *map(data.get, keys)] for *ends, data in G.edges(data=True))
        return [["u", "v", *keys], *sorted(edges, key=lambda row: row[:2])]
    return read_cells(path)


def read_cells(path):
    """Return the rows of a table in a file, without the package's own reader."""
    if path.suffix == ".xlsx":
        rows = openpyxl.load_workbook(path).active.values
        return [[_parse_cell(str(cell)) for cell in row] for row in rows]
    return parse_table(path.read_text("utf-8-sig"), "," if path.suffix == ".csv" else "\t")


def store_commands(folder):
    folder, printed, written = folder.resolve(), {}, {}
    (folder / "written").mkdir()
    for name in COMMANDS:
        with in_folder_of_inputs():
            printed[name] = run_command(name)
            if path := find_file(name, "--out"):
                written[name] = read_output(name, path)
                shutil.copy(path, folder / "written")
    write_results(folder, {"printed": printed, "written": written})
