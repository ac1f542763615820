import sympy
from page import Page

import driftwork as dw

page = Page(
    "Networks in heavy traffic",
    "Kingman (1961) for one station, Harrison (1978) for the tandem queue, and Reiman (1984) for the limit",
    numerical=True,
)
a, s = sympy.symbols("a s")
one = dw.network([1], [1], heavy_traffic=True, arrival_scv=a, service_scv=s)
page.compare("One station, with squared coefficients of variation $a$ and $s$", dw.solve(one).means[0], (a + s) / 2)
result = dw.derive("tandem-heavy")
page.show(result)
page.compare("The first station", result.determined[0].value, sympy.Rational(1, 2))
found, rows = dw.solve("tandem-heavy"), []
for i, printed in enumerate((0.5, 0.75)):
    page.agreements.append(abs(found.means[i] - printed) <= found.errors[i] + 1e-12)
    rows.append([i + 1, f"{float(found.means[i]):.4f}", f"{found.errors[i]:.4f}", printed])
page.say("Harrison found the density of this limit, which is no product. Its means are:")
page.table(["station", "computed", "error", "printed"], rows)
page.save()
