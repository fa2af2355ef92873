"""Check the pictures and commands of the pages, whose Python code runs as doctests."""

import doctest
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from nx_topodesign._cli.main import main

ROOT = Path(__file__).parents[1]
PICTURES = runpy.run_path(str(ROOT / "docs" / "pictures.py"))
PAGES, BLOCK = PICTURES["PAGES"], PICTURES["BLOCK"]


def text(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_picture_that_is_drawn_is_shown(page):
    for code, image in BLOCK.findall(text(page)):
        assert bool(image) == bool(re.search("draw_design|plot_tradeoff", code))
        assert not image or (page.parent / image).is_file()


def test_no_two_blocks_draw_the_same_file():
    drawn = [Path(image).name for page in PAGES for _, image in BLOCK.findall(text(page)) if image]
    assert len(drawn) == len(set(drawn))


def test_a_recipe_has_ten_lines_at_most_and_a_table():
    _, *recipes = BLOCK.findall(text(ROOT / "docs" / "recipes.md"))
    assert recipes
    for code, _ in recipes:
        assert code.count(">>> ") <= 10 and ">>> pd.DataFrame" in code


@pytest.mark.parametrize(
    "line", re.findall(r"(?:^|&& )topodesign (.*)", "\n".join(map(text, PAGES)), re.MULTILINE)
)
def test_the_commands_run(line, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path if "examples/" in line else tmp_path / "examples")
    assert main(shlex.split(line)) == 0
    table, said = capsys.readouterr()
    assert len(table.splitlines()) > 1 and "warning" not in said


@pytest.mark.parametrize("row", re.findall(r"^\| \[.*\?\].* \| `(.*)` \|$", text(PAGES[0]), re.M))
def test_every_call_in_the_readme_table_runs(row, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in doctest.DocTestParser().get_examples(text(PAGES[0])):
        exec(example.source, names)
    result = eval(row, names)
    assert result is not None or list(tmp_path.glob("plan.*"))
