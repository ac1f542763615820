import sympy
from page import Page

import driftwork as dw

page = Page(
    "Load balancing",
    "Eryilmaz and Srikant, Queueing Systems 72, 2012; Maguluri, Srikant and Ying, Performance Evaluation 81, 2014",
)
arrival, service, mu = sympy.symbols("sigma1 sigma_s mu")
page.say(
    r"The papers take the arrival rate to be $\sum_i \mu_i - \epsilon$, which is the direction 1 here. They find "
    r"$\lim \epsilon\, \mathbb{E}[\sum_i q_i] = (\sigma_a^2 + \sum_i \sigma_{s,i}^2)/2$."
)
shortest = dw.derive(dw.load_balancing(direction=1, service={"rates": ["1/2", 1, 2]}))
printed = (arrival**2 + sum(sigma**2 for sigma in sympy.symbols("sigma_s1:4"))) / 2
page.compare("Join the shortest of three unequal queues", shortest.total.value, printed)
equal = {"rates": [mu] * 10, "variance": service**2}
two = dw.derive(dw.load_balancing(choices=2, direction=1, service=equal, parameters={"mu": 1}))
page.compare("Two choices among ten equal servers", two.total.value, (arrival**2 + 10 * service**2) / 2)
page.say("With a dedicated stream the queues no longer pool. Neither paper covers that.")
page.show(dw.derive("load-balancing"))
page.save()
