import sympy
from page import Page

import driftwork as dw

page = Page("Markov-modulated arrivals", "Mou and Maguluri, for the switch with such arrivals")
page.say("The values set beside the computed ones are worked by hand. None is quoted from that paper.")
page.say("One queue gets 0 or 2 arrivals, and its chain stays with probability $p$. Lag $k$ has covariance $(2p-1)^k$.")
p = sympy.Symbol("p")
limit = dw.derive(
    dw.schedules([[1]], transition=[[p, 1 - p], [1 - p, p]], values=[0, 2], parameters={"p": "3/4"})
).limit
page.show(limit)
page.compare("Half the sum over all lags", limit.value, p / (2 - 2 * p))
page.compare("At $p = 3/4$", limit.value.subs(p, sympy.Rational(3, 4)), sympy.Rational(3, 2))
page.say("The N-system, with a chain of three states that bring $(2, 0)$, $(0, 1)$ and $(0, 3)$:")
system = dw.derive("n-system-markov")
for (i, j), value in {(0, 0): 2, (0, 1): -2, (1, 1): sympy.Rational(5, 2)}.items():
    page.compare(f"$\\Sigma_{{{i + 1}{j + 1}}}$", system.covariance[i, j], value)
page.show(system.limit, system.matching_lower_bound)
page.save()
