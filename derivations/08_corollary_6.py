from page import PAPER, Page, variances

import driftwork as dw

page = Page("Corollary 6: the N-system", PAPER)
result = dw.derive("n-system-rates")
page.show(result.limit)
page.compare("The limit", result.limit.value, sum(variances(2)) / 2)
page.save()
