"""Time the reading of tables, the refusal of oversized files, and the start of the command.

Run it as `python benchmarks/files.py [experiment ...]`.
"""

import gzip
import subprocess
import sys
import tempfile
import zipfile
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
from timing import in_new_process, peak_megabytes, run_experiments, timed, verdict

import nx_topodesign as td

LAYOUTS = {  # Each layout has a header, the format of a row, and the arguments for networkx.
    "numbers": ("", "{} {}\n", {"nodetype": int}),
    "names and weights": (
        "from,to,weight\n",
        "bus {},bus {},{:.3f}\n",
        {"comments": "from", "delimiter": ",", "data": [("weight", float)]},
    ),
}


def read_once(path: Path, arguments: dict | None) -> tuple[float, float, int]:
    """Read a file, and return the seconds, the megabytes and the number of edges.

    networkx reads it with the `arguments`. If they are None, `read_edges` reads it.
    """
    read = td.read_edges if arguments is None else partial(nx.read_edgelist, **arguments)
    before = peak_megabytes()
    seconds, G = timed(partial(read, path))
    return seconds, peak_megabytes() - before, G.number_of_edges()


def write(path: Path, header: str, row: str, m: int) -> None:
    """Write m random edges below the header, each in the format of `row`."""
    rng = np.random.default_rng(0)
    pairs = np.unique(np.sort(rng.integers(m // 5, size=(m + 1000, 2))), axis=0)
    lines = (row.format(u, v, 1 + rng.random()) for u, v in rng.permutation(pairs)[:m])
    path.write_text(header + "".join(lines))


def rows() -> None:
    """Compare the time and memory of `read_edges` with those of networkx's own reader."""
    print("layout                  rows  seconds    MB  networkx    MB  ratio  target")
    for name, (header, row, arguments) in LAYOUTS.items():
        for m in 250_000, 1_000_000:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "edges.txt")
                # The readers would inherit the peak memory of writing it in this process.
                in_new_process(partial(write, path, header, row, m))
                ours, theirs = (
                    in_new_process(partial(read_once, path, each)) for each in (None, arguments)
                )
            assert ours[2] == theirs[2] == m
            cells = f"{m:>10,}{ours[0]:>9.1f}{ours[1]:>6.0f}{theirs[0]:>10.1f}{theirs[1]:>6.0f}"
            ratio = ours[0] / theirs[0]
            print(f"{name:<18}{cells}{ratio:>7.2f}  {verdict(ratio, 2)}", flush=True)


def run_command(*arguments: str) -> subprocess.CompletedProcess:
    line = [sys.executable, "-m", "nx_topodesign", *arguments]
    return subprocess.run(line, capture_output=True, text=True)


def refusals() -> None:
    """Time how quickly the command refuses binary and oversized files."""
    with tempfile.TemporaryDirectory() as folder:
        binary, line, workbook = (Path(folder, name) for name in ("a.csv", "b.csv", "c.xlsx"))
        binary.write_bytes(np.random.default_rng(0).bytes(200_000_000))
        line.write_bytes(b"a,b," * 50_000_000)
        with zipfile.ZipFile(workbook, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/worksheets/sheet1.xml", b" " * 400_000_000)
        packed, matrix, pajek = (Path(folder, name) for name in ("d.csv.gz", "e.mtx", "f.net"))
        packed.write_bytes(gzip.compress(b"a,b\n" * 250_000) * 10_000)  # It unpacks to 10 GB.
        size = f"{10**9} {10**9} 1"
        matrix.write_text(f"%%MatrixMarket matrix coordinate pattern general\n{size}\n1 2\n")
        pajek.write_text(f"*Vertices {10**9}\n*Edges\n1 2\n")
        for path in binary, line, workbook, packed, matrix, pajek:
            seconds, done = timed(partial(run_command, "measure", str(path)))
            print(f"{seconds:.1f} s, status {done.returncode}: {done.stderr.strip()}")


def start() -> None:
    """Time the command's --help."""
    seconds = min(timed(partial(run_command, "grow", "--help"))[0] for _ in range(3))
    print(f"--help takes {seconds:.2f} s {verdict(seconds, 0.3)}")


if __name__ == "__main__":
    run_experiments(__doc__, [rows, refusals, start])
