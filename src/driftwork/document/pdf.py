"""A LaTeX document as PDF."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from driftwork.errors import DriftworkError, brief

_INSTALL = "TeX Live or MiKTeX; on Debian or Ubuntu: apt install texlive-latex-base texlive-latex-recommended lmodern"


def compiler() -> str:
    if not (program := shutil.which("pdflatex")):
        raise DriftworkError(
            f"A PDF needs pdflatex. Install {_INSTALL}. Or write LaTeX, with -o report.tex --standalone."
        )
    return program


def compiled(source: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "report.tex").write_text(source, encoding="utf-8")
        command = [compiler(), "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "report.tex"]
        done = subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
        )
        if done.returncode:
            reason = next((line for line in done.stdout.splitlines() if line.startswith("!")), "no reason given")
            raise DriftworkError(
                f"pdflatex failed ({brief(reason, 100)}). If a package is missing, install {_INSTALL}."
            )
        return Path(folder, "report.pdf").read_bytes()
