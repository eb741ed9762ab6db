"""Imports run one way: each part of the package imports only from the layers under it."""

import ast
from pathlib import Path

import orderupto

PACKAGE = Path(orderupto.__file__).parent
LAYERS = [
    {"_errors", "_native"},
    {"_arrays", "_frozen"},
    {"demand"},
    {"_model"},
    {"_problem", "_policy", "_paper"},
    {"_engine", "core"},
    {"paper", "_batch", "_tables"},
    {"_catalogue"},
    {"_backtest"},
    {"_report"},
    {"_plan", "_backtesting", "_cli"},
    {"__init__", "__main__"},
]
RANK = {part: rank for rank, layer in enumerate(LAYERS) for part in layer}


def test_no_part_imports_from_its_own_layer_or_one_above():
    upward = []
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                names = [node.module.split(".")[0]] if node.module else [alias.name for alias in node.names]
                upward += [
                    f"{'.'.join(parts)} imports {name}" for name in names if RANK[name] >= RANK[parts[0]]
                ]
    assert upward == []
