import sympy
from page import PAPER, Page

import driftwork as dw

page = Page("Corollary 1: the switch with correlated arrivals", PAPER)
result = dw.derive("switch-nxn-correlated")
page.show(result)
n, total, shared, other = sympy.symbols("N V C_port C_other")
page.compare("The total queue length", result.total, ((2 * n - 1) * total + (n - 1) * shared - other) / (2 * n))
talk = (1 - 1 / (2 * n)) * total + (n - 1) / (2 * n) * shared - other
page.compare("The talk's formula, as transcribed", result.total, talk, expected=False)
page.save()
