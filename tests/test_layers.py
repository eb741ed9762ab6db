"""Imports run one way: from a layer to those under it, and never in a circle inside one."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import orderupto

PACKAGE = Path(orderupto.__file__).parent
LAYERS = [
    {"_errors", "_native"},
    {"_arrays", "_frozen"},
    {"demand"},
    {"_model"},
    {"_problem", "_policy", "_paper"},
    {"_engine", "core"},
    {"paper", "_workers", "_tables"},
    {"_catalogue"},
    {"_read", "_forecast", "_planning"},
    {"_results"},
    {"_stages", "_backtest"},
    {"_report"},
    {"_plan", "_backtesting", "_cli"},
    {"__init__", "__main__"},
]
RANK = {part: rank for rank, layer in enumerate(LAYERS) for part in layer}
MODULES = {path.relative_to(PACKAGE).with_suffix("").parts: path for path in PACKAGE.rglob("*.py")}


def imports_of(module):
    """The modules of the package that it imports, anywhere in it."""
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = (*module[: -node.level], *(node.module.split(".") if node.module else ()))
            for alias in node.names:
                named = (*source, alias.name)
                yield named if named in MODULES or not source else source


def test_no_part_imports_from_its_own_layer_or_one_above():
    pairs = ((module, other) for module in MODULES for other in imports_of(module) if other[0] != module[0])
    assert [(module, other) for module, other in pairs if RANK[other[0]] >= RANK[module[0]]] == []


@pytest.mark.parametrize("package", sorted({module[:-1] for module in MODULES} - {()}), ids=".".join)
def test_the_modules_of_a_package_make_no_circle(package):
    depth, order = len(package), TopologicalSorter()
    for module in (module for module in MODULES if module[:depth] == package):
        inside = (other for other in imports_of(module) if other[:depth] == package and len(other) > depth)
        order.add(module[depth], *{other[depth] for other in inside} - {module[depth]})
    assert list(order.static_order())
