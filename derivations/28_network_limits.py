import sympy
from page import Page

import driftwork as dw

page = Page(
    "Networks in heavy traffic",
    "Kingman (1961) for one station, Harrison (1978) for the tandem queue, and Reiman (1984) for the limit",
)
a, s = sympy.symbols("a s")
one = dw.network([1], [1], heavy_traffic=True, arrival_scv=a, service_scv=s)
page.compare("One station, with squared coefficients of variation $a$ and $s$", dw.solve(one).means[0], (a + s) / 2)
result = dw.derive("tandem-heavy")
page.show(result)
page.compare("The first station", result.determined[0].value, sympy.Rational(1, 2))
page.say("Harrison found the density of this limit, which is no product.")
found = dw.solve("tandem-heavy", symbolic=True)
page.compare("The second station", found.means[1], sympy.Rational(3, 4))
page.compare("The mean of the product", found.second_moments[0, 1], sympy.Rational(15, 32))
page.compare("The second station's square", found.second_moments[1, 1], sympy.Rational(5, 4))
page.save()
