import sympy
from page import Page

import driftwork as dw

page = Page("Jackson's product form", "Jackson, Networks of waiting lines, Operations Research 5(4), 1957")
page.say("Two stations in line. A job that leaves the second goes back to the first with probability $p$.")
model = dw.network(["lambda", 0], ["mu1", "mu2"], [[0, 1], ["p", 0]], title="A line with feedback")
result = dw.solve(model)
page.show(result)
rate, p = sympy.symbols("lambda p")
shares = [rate / (1 - p) / mu for mu in sympy.symbols("mu1 mu2")]
for station, (mean, rho) in enumerate(zip(result.means, shares, strict=True), 1):
    page.compare(f"The mean at station {station}", mean, rho / (1 - rho))
page.compare("Both stations are idle", result.moment("E[u1*u2]"), (1 - shares[0]) * (1 - shares[1]))
page.judge(dw.check(model, "E[q1*q2] = rho_1*rho_2/((1 - rho_1)*(1 - rho_2))"))
page.save()
