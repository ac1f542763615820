import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parents[1]
CACHE = ROOT / ".pytest_cache"

# Set before the libraries load, and inherited by every process that a test starts. The workers fill the cores already.
os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"))
os.environ.setdefault("DRIFTWORK_CACHE", str(CACHE / "kernels"))
if sys.dont_write_bytecode:  # each process would compile SymPy and Numba again
    if not Path(find_spec("sympy").cached).exists():  # a prefix hides what pip has compiled
        sys.pycache_prefix = os.environ.setdefault("PYTHONPYCACHEPREFIX", str(CACHE / "pyc"))
    sys.dont_write_bytecode = False
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@dataclass
class Run:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run a command in this process. Any exception but an exit fails the test."""
    from driftwork.cli.main import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["driftwork", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Run(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    def save(content, name="model.toml"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def tex():
    if not shutil.which("pdflatex"):
        (pytest.fail if os.environ.get("DRIFTWORK_REQUIRE_TEX") else pytest.skip)("pdflatex is not installed")


@pytest.fixture
def overfull(tex, tmp_path):
    """Compile a document, or a fragment on article's narrow page, and return its overfull boxes."""

    def compile_(source):
        if not source.startswith(r"\documentclass"):
            packages = re.search(r"\\usepackage\{.*\}", source).group()
            source = f"\\documentclass{{article}}{packages}\\begin{{document}}\n{source}\\end{{document}}"
        (tmp_path / "page.tex").write_text(source, encoding="utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "page.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout[-1500:]
        return re.findall(r"Overfull.*", done.stdout)

    return compile_
