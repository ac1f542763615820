from page import PAPER, Page

import driftwork as dw

page = Page("The $N \\times N$ switch with independent arrivals", PAPER)
page.say("The paper leaves these equations to its appendix. Here are the projection and the counts for any $N$,")
page.say("with all ports saturated or only some, and the equations for $N = 3$.")
page.show(dw.derive("switch-nxn"), dw.derive("switch-nxn-partial"), *dw.derive("switch-3x3").equations)
page.save()
