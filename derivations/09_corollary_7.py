from page import PAPER, Page, variances

import driftwork as dw

page = Page("Corollary 7: the ad hoc network", PAPER)
result = dw.derive("ad-hoc")
page.compare("The total queue length", result.total.value, 3 * sum(variances(2)) / 4)
page.say("Its equations, in which service is lost where no queue is empty:")
page.show(*result.equations)
page.save()
