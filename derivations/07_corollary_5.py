from page import PAPER, Page, variances

import driftwork as dw

page = Page("Corollary 5: dedicated servers", PAPER)
limit = dw.derive("servers-dedicated").limit
page.say("The three servers' rates are correlated, with variances 1, 4 and 0.")
page.show(limit)
page.compare("The limit", limit.value, (sum(variances(3)) + 1 + 4 + 0) / 2)
page.save()
