from page import PAPER, Page, variances

import driftwork as dw

page = Page("Corollary 3: a collapse of full dimension", PAPER)
result = dw.derive("downlink")
page.say("For the on/off downlink with two users:")
channel = sum((result.basis.T * result.basis).inv().multiply_elementwise(result.channel_covariance))
page.compare("The limit", result.limit.value, (sum(variances(2)) + channel) / 2)
page.compare("The talk's formula, as transcribed", result.limit.value, sum(variances(2)) / 2 + channel, expected=False)
page.save()
