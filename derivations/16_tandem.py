import sympy
from page import PAPER, Page

import driftwork as dw

page = Page("Section 5.1: the tandem queue", PAPER)
result = dw.derive("tandem", assume="independent")
page.show(result)
page.compare("Equations", result.counts.equations, 3)
page.compare("Unknowns", result.counts.unknowns, 4)
for station, found in enumerate(result.determined, 1):
    rho = sympy.Symbol("lambda") / sympy.Symbol(f"mu{station}")
    page.compare(f"The geometric mean at station {station}", found.value, rho / (1 - rho))
page.say("The independence that closes these equations is Jackson's theorem, so a check needs no assumption.")
page.judge(dw.check("tandem", "E[q2] = lambda/(mu2 - lambda)"))
page.save()
