import sympy
from page import Page, variances

import driftwork as dw

page = Page("Weighted MaxWeight", "Lu, Maguluri, Squillante and Suk (2018), for the policy")
page.say("The values set beside the computed ones are worked by hand. None is quoted from that paper.")
limit, v = dw.derive("switch-2x2-weighted").limit, variances(4)
page.show(limit)
page.compare("Weights 1, 2, 3, 4", limit.value, 9 * v[0] / 20 + 4 * v[1] / 5 + 21 * v[2] / 20 + 6 * v[3] / 5)
page.say("On its cone $w_1 q_1 + w_4 q_4 = w_2 q_2 + w_3 q_3$, so $H_{ii} = 1 - w_i / \\sum_j w_j$.")
w = sympy.symbols("w1:5")
general = dw.derive(dw.switch(2, weights=w, variance="v", parameters={x.name: 1 for x in w})).limit
page.compare("Any weights", general.value, sympy.Symbol("v") / 2 * (sum(w) - sum(x**2 for x in w) / sum(w)))
page.say("The three-queue system with weights 1, 2, 4 and variances $1/4$:")
three = dw.derive(dw.schedules([[1, 0, 0], [0, 1, 1]], load="1/2", weights=[1, 2, 4], variance="1/4")).limit
page.show(three)
means = sympy.Rational(1, 2), sympy.Rational(7, 60), sympy.Rational(1, 15)
page.compare("From the means $1/2$, $7/60$, $1/15$", three.value, sympy.Matrix(three.weights).dot(means))
page.save()
