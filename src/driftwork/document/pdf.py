"""A LaTeX document as PDF."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from driftwork.errors import DriftworkError, Fault, brief
from driftwork.sizes import limit

_INSTALL = "TeX Live or MiKTeX; on Debian or Ubuntu: apt install texlive-latex-base texlive-latex-recommended lmodern"
_INSTEAD = "Or write LaTeX, with -o report.tex --standalone."


def compiler() -> str:
    if not (program := shutil.which("pdflatex")):
        raise DriftworkError(f"A PDF needs pdflatex. Install {_INSTALL}. {_INSTEAD}")
    return program


def compiled(source: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "report.tex").write_text(source, encoding="utf-8")
        command = [compiler(), "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "report.tex"]
        seconds = min(limit("pdflatex"), 10**6)
        try:
            done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=seconds)
        except subprocess.TimeoutExpired:
            raise Fault(
                f"pdflatex did not finish in {seconds} s. Allow more with --limit pdflatex={4 * seconds}. {_INSTEAD}"
            ) from None
        if done.returncode:
            log = (done.stdout + done.stderr).decode(errors="replace")
            if missing := re.search(r"File `(.+?)\.(?:sty|cls)' not found", log):
                raise Fault(f"pdflatex lacks the package {brief(missing[1])}. Install it from {_INSTALL}. {_INSTEAD}")
            reason = next((line for line in log.splitlines() if line.startswith("!")), "no reason given")
            raise Fault(f"pdflatex failed ({brief(reason, 100)}). Check that you have {_INSTALL}. {_INSTEAD}")
        return Path(folder, "report.pdf").read_bytes()
