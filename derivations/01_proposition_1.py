import sympy
from page import PAPER, Page, variances

import driftwork as dw

page = Page("Proposition 1: a lower bound for every policy", PAPER)
bound = dw.derive("switch-2x2").lower_bound([1, 1, 0, 0])
page.say("For the first input of the $2 \\times 2$ switch, with $z = (1, 1, 0, 0)$:")
page.show(bound)
z, load = sympy.Matrix([1, 1, 0, 0]), sympy.ones(4, 1) / 2
page.compare("The limit", bound.limit, z.dot(sympy.diag(*variances(4)) * z) / (2 * z.dot(load)))
page.save()
