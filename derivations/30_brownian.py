import sympy
from page import Page

import driftwork as dw

page = Page("Reflected Brownian motions", "Harrison and Williams (1987), and Dai and Harrison (1992)")
r, rho, a, b, p = sympy.symbols("r rho a b p")
for d in (2, 3, 5):
    covariance, reflection = (sympy.Matrix(d, d, lambda i, j, x=x: 1 if i == j else x) for x in (rho, -r))
    total = dw.derive(dw.brownian([-1] * d, covariance, reflection, parameters={"r": "1/10"})).total.value
    printed = (1 - (d - 2) * r + (d - 1) * r * rho) / (2 * (1 + r))
    page.compare(f"Each mean of the symmetric motion in dimension {d}", sympy.factor(total / d), printed)
skew = dw.brownian(
    [-a, p * a - b], [[1, -p / 2], [-p / 2, 1]], [[1, 0], [-p, 1]], parameters={"a": 1, "b": 1, "p": "1/2"}
)
page.say(r"With $2\Gamma = R + R^T$ the queues are independent and exponential. Here $R^{-1}\theta = (a, b)$.")
page.compare("The second mean", dw.solve(skew, symbolic=True).means[1], 1 / (2 * b))
page.show(dw.derive("brownian"))
page.save()
