import sympy
from page import PAPER, Page

import driftwork as dw

page = Page("Corollary 2: the switch with independent arrivals", PAPER)
n, total = sympy.symbols("N V")
page.say("$V$ is the sum of all variances.")
page.compare("The total queue length", dw.derive("switch-nxn").total, (1 - 1 / (2 * n)) * total)
page.save()
