import sympy
from page import PAPER, Page, variances

import driftwork as dw

page = Page("Theorem 1: the heavy-traffic limit", PAPER)
result = dw.derive("fading")
page.say("For three links on a line with fading, the general formula is evaluated from $H$, $C$ and $\\Sigma_B$.")
page.show(result.limit)
arrivals = result.projection.multiply_elementwise(sympy.diag(*variances(3)))
channel = (result.basis.T * result.basis).inv().multiply_elementwise(result.channel_covariance)
page.compare("The limit", result.limit.value, (sum(arrivals) + sum(channel)) / 2)
page.save()
