"""Reruns every script here and compiles book.pdf. Run: python derivations/build.py"""

import runpy
import subprocess
import tempfile
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
SCRIPTS = sorted(FOLDER.glob("[0-9]*.py"))
PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern,amsmath,amssymb,graphicx}
\usepackage[textwidth=450pt,vmargin=1in]{geometry}
\setlength{\parindent}{0pt}\setlength{\parskip}{0.5em}
\begin{document}
\section*{The driftwork book of derivations}
\tableofcontents\raggedright
"""


def book():
    pages = [script.with_suffix(".tex").read_text(encoding="utf-8") for script in SCRIPTS]
    return "\n".join([PREAMBLE, *pages, r"\end{document}"])


if __name__ == "__main__":
    for script in SCRIPTS:
        print(script.name, flush=True)
        runpy.run_path(str(script), run_name="__main__")
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "book.tex").write_text(book(), encoding="utf-8")
        for _ in range(2):  # the second pass fills in the contents
            subprocess.run(["pdflatex", "-interaction=batchmode", "book.tex"], cwd=scratch, check=True)
        (FOLDER / "book.pdf").write_bytes(Path(scratch, "book.pdf").read_bytes())
