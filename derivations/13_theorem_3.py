import sympy
from page import PAPER, Page

import driftwork as dw

page = Page("Theorem 3: bounds on one queue", PAPER)
result = dw.bounds("switch-2x2-bernoulli", "q1")
page.show(result)
page.compare("The least value, printed as 0.062", result.lower, sympy.Rational(1, 16))
page.compare("The greatest, printed as 0.312", result.upper, sympy.Rational(5, 16))
page.say("The theorem's equation (26), as transcribed:")
claim = "eps E[q2] - (E[q2 u1] + E[q2 u3] - E[q2 u4])/2 = (sigma1^2 + 9 sigma2^2 + sigma3^2 + sigma4^2)/16"
page.judge(dw.check("switch-2x2", claim), expected="refuted")
page.save()
