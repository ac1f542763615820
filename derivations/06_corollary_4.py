from page import PAPER, Page, variances

import driftwork as dw

page = Page("Corollary 4: parallel servers at a vertex", PAPER)
states = [{"probability": "1/3", "rates": [2, 1]}, {"probability": "2/3", "rates": [1, 3]}]
result = dw.derive(dw.parallel_servers([[1], [1, 2]], channel=states, load=["4/3", "7/3"], correlated=True))
page.say("For an N-system with random rates and correlated arrivals, whose covariance drops out:")
channel = sum((result.basis.T * result.basis).inv().multiply_elementwise(result.channel_covariance))
page.compare("The limit", result.limit.value, (sum(variances(2)) + channel) / 2)
page.save()
