from page import PAPER, Page, variances

import driftwork as dw

page = Page("Corollary 8: what the equations determine", PAPER)
(found,) = dw.derive("switch-2x2").determined
page.show(found)
page.compare("Its value", found.value, 3 * sum(variances(4)) / 8)
page.save()
