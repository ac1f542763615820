import sympy
from page import Page

import driftwork as dw

page = Page(
    "Bandwidth sharing",
    "Kang, Kelly, Lee and Williams, Annals of Applied Probability 19(5), 2009; Wang, Maguluri, Srikant and Ying, "
    "Mathematics of Operations Research 47(4), 2022",
)
a, k = sympy.symbols("a k")
LINE = {"capacities": 1, "routes": [[1], [2], [1, 2]], "load": [1 - a, 1 - a, a]}
page.say("Two unit links carry a route each, and a third route of load $a$ crosses both. First all weights are 1.")
equal = dw.bandwidth_sharing(**LINE, parameters={"a": "1/3"})
page.compare("The total, which is the number of full links", dw.derive(equal).total.value, 2)
page.say(
    "The links' prices are then independent unit exponentials, and a route holds its load times the sum of its prices. "
    "At $a = 1/3$:"
)
third = sympy.Rational(1, 3)
for r, (mean, printed) in enumerate(zip(dw.solve(equal).means, (1 - third, 1 - third, 2 * third), strict=True), 1):
    page.compare(f"The mean of route {r}", mean, printed)
page.say("With the weight $k$ on the long route, the weighted sum is exact too:")
page.show(dw.derive(dw.bandwidth_sharing(**LINE, weights=[1, 1, k], parameters={"a": "1/3", "k": 3})).limit)
page.say("The bundled example has unequal sizes as well.")
page.show(dw.derive("bandwidth"))
page.save()
