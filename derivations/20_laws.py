from page import OURS, Page

import driftwork as dw

page = Page("Limits in closed form", OURS)
page.show(*map(dw.solve, ["switch-2x2", "three-queue", "ad-hoc", "n-system"]), dw.derive("downlink-p").limit)
page.save()
