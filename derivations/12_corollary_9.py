import sympy
from page import PAPER, Page

import driftwork as dw

page = Page("Corollary 9: the symmetric switch", PAPER)
determined = dw.derive(dw.switch(2, variance="sigma^2"), assume="symmetric").determined
for queue, found in enumerate(determined, 1):
    page.compare(f"Queue {queue}", found.value, 3 * sympy.Symbol("sigma") ** 2 / 4)
page.save()
