import sympy
from page import PAPER, Page

import driftwork as dw

page = Page("Section 5.3: counting equations and unknowns", PAPER)
d, m = sympy.symbols("d m")
counts = dw.counts(d, m)
page.compare("Equations", counts.equations, sympy.binomial(m + d, d - 1))
page.compare(
    "Unknowns, for a simplicial cone",
    counts.unknowns,
    sympy.binomial(m + d - 1, d - 1) + d * sympy.binomial(m + d - 2, d - 2),
)
switch = dw.derive("switch-2x2").counts
page.compare(
    "Unknowns of the $2 \\times 2$ switch, which has four facets",
    switch.unknowns,
    switch.simplicial_unknowns,
    expected=False,
)
page.save()
