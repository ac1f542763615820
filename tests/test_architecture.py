import ast
import subprocess
import sys
from pathlib import Path

import pytest

import driftwork as dw

LAYERS = (
    "errors sizes disk display exact language models collapse drift solving checking numeric access report plots "
    "files api __init__ cli __main__"
).split()
ROOT = Path(dw.__file__).parent


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_flow_one_way(layer):
    imported = set()
    for path in [*ROOT.glob(f"{layer}.py"), *ROOT.glob(f"{layer}/*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".") for alias in node.names]
                imported |= {[*name, "__init__"][1] for name in names if name[0] == "driftwork"}
    assert imported <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_every_module_has_a_layer():
    assert {path.stem for path in ROOT.iterdir()} - {"__pycache__", "py"} == set(LAYERS)


def test_heavy_libraries_load_only_when_used():
    script = (
        "import sys, driftwork; light = set(sys.modules); driftwork.derive('switch-2x2').render();"
        "print(light & {'sympy', 'numpy'}, set(sys.modules) & {'numba', 'matplotlib', 'scipy', 'clarabel'})"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["set()"] * 2
