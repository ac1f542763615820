from page import TALK, Page, variances

import driftwork as dw

page = Page("The three-queue system", TALK)
PRINTED = [
    "2 eps E[q2] = (sigma1^2 + 4 sigma2^2 + sigma3^2)/3 - 2 E[q2 u3]",
    "2 eps E[q3] = (sigma1^2 + sigma2^2 + 4 sigma3^2)/3 - 2 E[q3 u2]",
    "eps E[q2 + q3] = (sigma1^2 - 2 sigma2^2 - 2 sigma3^2)/3 + 2 E[q2 u3 + q3 u2]",
]
page.judge(dw.check("three-queue", PRINTED))
page.compare("The total queue length", dw.derive("three-queue").total.value, 2 * sum(variances(3)) / 3)
page.say("With Bernoulli arrivals, at any $\\lambda$:")
page.show(dw.derive("three-queue-lambda").total)
page.save()
