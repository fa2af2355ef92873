import gzip
import inspect
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import nx_topodesign as td

EXAMPLES = Path(__file__).parents[1] / "examples"
FUNCTIONS = [
    member
    for module in (td, td.candidates)
    for name in module.__all__
    if inspect.isfunction(member := getattr(module, name))
]


def run(*arguments):
    return subprocess.run([sys.executable, *arguments], check=True, capture_output=True, text=True)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_docstrings_list_the_parameters(function):
    sections = re.findall(r"Parameters\n-+\n(.*?)\n\n", inspect.getdoc(function), flags=re.DOTALL)
    heads = re.findall(r"^\*?\w[\w, ]*", "\n".join(sections), flags=re.MULTILINE)
    listed = re.findall(r"\w+", " ".join(heads))
    assert sorted(listed) == sorted(inspect.signature(function).parameters)


def test_grow_and_design_take_the_same_arguments():
    grow, design = map(inspect.signature, (td.grow_network, td.design_network))
    assert grow.parameters == design.parameters


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_facebook_script_reads_either_form(tmp_path, pack):
    path = tmp_path / "friends"
    path.write_bytes(pack(b"# a path\n0 1\n1 2\n2 3\n"))
    output = run(str(EXAMPLES / "facebook_study.py"), str(path), "--centralized").stdout
    assert "4 people, 3 friendships, 2 candidates" in output
    assert "J = 2.500 with nothing added" in output and output.count("l1 loses") == 4


@pytest.mark.skipif(sys.platform == "win32", reason="the benchmarks need a Unix system")
def test_every_benchmark_loads():
    scripts = list(EXAMPLES.with_name("benchmarks").glob("*.py"))
    assert scripts and all(import_module(path.stem).__doc__ for path in scripts)


@pytest.mark.parametrize("name, line", [("CITATION.cff", "version: {}"), ("CHANGELOG.md", "## {}")])
def test_the_citation_and_the_changelog_have_this_version(name, line):
    assert line.format(td.__version__) in EXAMPLES.with_name(name).read_text("utf-8").splitlines()
