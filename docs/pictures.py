"""This script draws the manual's pictures again: python docs/pictures.py [page ...]

It runs a page's code from the top. An image that comes straight after a block of code is replaced
by that block's figure.
"""

import contextlib
import doctest
import io
import re
import shutil
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
from PIL import Image

import nx_topodesign as td

DOCS = Path(__file__).resolve().parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
BLOCK = re.compile(r"```pycon\n(.*?)```\n(?:\n!\[[^]]*\]\((.*?)\))?", re.DOTALL)
DPI, COLOURS = 100, 128


def draw(page: Path) -> None:
    """Run the code of one page, and save the figures that the page shows."""
    names = {"nx": nx, "td": td}
    for code, image in BLOCK.findall(page.read_text(encoding="utf-8")):
        for example in doctest.DocTestParser().get_examples(code):
            exec(example.source, names)
        if image:
            plt.savefig(picture := io.BytesIO(), dpi=DPI)
            few_colours = Image.open(picture).convert("RGB").quantize(COLOURS, Image.MAXCOVERAGE)
            few_colours.save(page.parent / image, optimize=True)
        plt.close("all")


if __name__ == "__main__":
    pages = [Path(name).resolve() for name in sys.argv[1:]] or PAGES
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(DOCS.parent / "examples", "examples")
        for page in pages:
            if "![" in page.read_text(encoding="utf-8"):
                draw(page)
