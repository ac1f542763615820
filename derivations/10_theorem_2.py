from page import PAPER, Page

import driftwork as dw

page = Page("Theorem 2: the equations of the $2 \\times 2$ switch", PAPER)
PRINTED = [
    "eps E[q1] = (9 s1 + s2 + s3 + s4)/16 + E[q1 (u2 + u3)]/2 - E[(q2 + q3) u4]/2",
    "eps E[q2] = (s1 + 9 s2 + s3 + s4)/16 + E[q2 (u1 - u3 + u4)]/2",
    "eps E[q3] = (s1 + s2 + 9 s3 + s4)/16 + E[q3 (u1 - u2 + u4)]/2",
    "eps E[q1 + q2] = (3 s1 + 3 s2 - s3 - s4)/8 + E[q1 (3 u2 - u3) + q2 (3 u1 + u3) + q3 u4]/2",
    "eps E[q1 + q3] = (3 s1 - s2 + 3 s3 - s4)/8 + E[q1 (3 u3 - u2) + q2 u4 + q3 (3 u1 + u2)]/2",
    "eps E[q2 + q3] = (s1 - 3 s2 - 3 s3 + s4)/8 + E[q2 (u1 + 3 u3 + u4) + q3 (u1 + 3 u2 + u4)]/2",
]
page.say("Equations (17) to (22) as printed, each against the computed ones; then the worked derivation of (20).")
page.judge(dw.check("switch-2x2", PRINTED, define={f"s{i}": f"sigma{i}^2" for i in range(1, 5)}))
page.show(dw.derive("switch-2x2").steps("q1*q2"))
page.save()
