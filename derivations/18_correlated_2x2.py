from page import PAPER, Page

import driftwork as dw

page = Page("The $2 \\times 2$ switch with correlated arrivals", PAPER)
result = dw.derive("switch-2x2-correlated")
page.say("The paper leaves these equations to its appendix, so there is nothing printed to compare with.")
page.show(*result.equations, *result.determined)
page.save()
