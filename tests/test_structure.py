"""The shape of the source: what may import what, and what the statistics may ask."""

import ast
import re
import tomllib
from graphlib import TopologicalSorter

import pytest
from helpers import ROOT

from floquetscan.host.registry import FIRST_PARTY

SOURCE = ROOT / "src"


def imports():
    """Return what each module imports of ours, in a function or for its types too."""
    paths = {
        ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"): path
        for path in sorted(SOURCE.rglob("*.py*"))
        if path.suffix in {".py", ".pyi"}
    }
    graph = {name: set() for name in paths}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names} & paths.keys()
            elif isinstance(node, ast.ImportFrom):
                module = "floquetscan." * bool(node.level) + node.module
                inner = (f"{module}.{alias.name}" for alias in node.names)
                graph[name] |= {each if each in paths else module for each in inner} & paths.keys()
    return graph


def test_no_modules_import_each_other_in_a_circle():
    graph = imports()
    assert "floquetscan.report.page" in graph["floquetscan"]
    assert len([*TopologicalSorter(graph).static_order()]) == len(graph)


@pytest.mark.parametrize("package", ["posterior", "verdict"])
def test_the_statistics_never_ask_what_kind_of_data_model_or_size_they_have(package):
    questions = r"problem\.kinds|is_bloch|has_gain|is_mirrored|is_local|\.parts\b|fit_the_element"
    questions += r"|Multipoles|is_tabulated|\.cheap|is_small|is_transformed|isinstance"
    for path in (SOURCE / "floquetscan" / package).glob("*.py"):
        assert not re.findall(questions, path.read_text(encoding="utf-8")), path.name


def test_the_verdict_imports_nothing_that_starts_a_fit():
    starting = r"floquetscan\.(inference|rivals|guess|likelihood\.(fitting|start))"
    for name, imported in imports().items():
        if name.startswith("floquetscan.verdict"):
            assert not [each for each in imported if re.match(starting, each)], name


def test_an_error_can_name_the_plugin_of_each_of_our_methods():
    for path in (ROOT / "plugins").glob("*/pyproject.toml"):
        groups = tomllib.loads(path.read_text("utf-8"))["project"]["entry-points"]
        names = {name for group in groups if not group.endswith("preset") for name in groups[group]}
        assert names == set(FIRST_PARTY[path.parent.name])
