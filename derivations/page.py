"""One page of the book: results as driftwork renders them, and computed values beside printed ones."""

import inspect
import sys
from pathlib import Path

import sympy

PAPER = "Hurtado-Lange and Maguluri, Mathematics of Operations Research 47(4), 2022"
TALK = "the talk by Hurtado-Lange and Maguluri"
ACCESS = "the talk by Bordenave, McDonald and Proutière"
OURS = "driftwork"


def variances(count):
    return [sigma**2 for sigma in sympy.symbols(f"sigma1:{count + 1}")]


def _math(value):
    """Shrunk if it is wider than the page."""
    latex = sympy.latex(value)
    return rf"\resizebox{{0.85\linewidth}}{{!}}{{$\displaystyle {latex}$}}" if len(latex) > 230 else latex


class Page:
    """A ``numerical`` page holds floats, whose last digits may differ between machines."""

    def __init__(self, title, source, numerical=False):
        self.numerical, self.agreements = numerical, []
        self.path = Path(inspect.stack()[1].filename).with_suffix(".tex")
        self._parts = [rf"\section{{{title}}}", f"Source: {source}."]

    def say(self, text):
        self._parts.append(text)

    def show(self, *results):
        for result in results:
            fragment = result.render("latex", full=True).split("\n", 1)[1].strip()
            self._parts.append(
                fragment.replace(r"\subsection*", r"\subsubsection*").replace(r"\section*", r"\subsection*")
            )

    def formula(self, name, value):
        self._parts.append(f"{name}:\n\\[ {_math(value)} \\]")

    def compare(self, name, computed, printed, expected=True):
        """``expected`` is False for a value that is wrong as transcribed."""
        same = sympy.simplify(sympy.expand(computed - printed)) == 0
        self.agreements.append(same == expected)
        self._parts.append(
            f"{name} ({'they agree' if same else 'they differ'}):\n\\begin{{align*}}\n"
            f"\\text{{computed}} \\quad & {_math(computed)} \\\\\n"
            f"\\text{{printed}} \\quad & {_math(printed)}\n\\end{{align*}}"
        )

    def judge(self, review, expected="proved"):
        """Printed equations, with what ``check`` says of them."""
        self.agreements.append(review.verdict == expected)
        self.show(review)

    def table(self, header, rows):
        head, *lines = (" & ".join(map(str, row)) + r" \\" for row in [header, *rows])
        body = "\n".join([rf"\begin{{tabular}}{{{'l' * len(header)}}}", head, r"\hline", *lines, r"\end{tabular}"])
        self._parts.append(f"\\begin{{center}}\\small\n{body}\n\\end{{center}}")
        print("\n".join("  ".join(f"{cell!s:<22}" for cell in row) for row in [header, *rows]), "\n", file=sys.stderr)

    def text(self):
        return f"% Written by {self.path.stem}.py.\n" + "\n\n".join(self._parts) + "\n"

    def save(self):
        """Only when the script is the program that was run."""
        if inspect.stack()[1].frame.f_globals["__name__"] == "__main__":
            self.path.write_text(self.text(), encoding="utf-8")
