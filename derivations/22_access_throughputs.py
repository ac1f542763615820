import sympy
from page import ACCESS, Page

import driftwork as dw

page = Page("Random access: Theorems 1 to 4", ACCESS)
p, durations = sympy.symbols("p1:4"), {"packet_slots": "L", "collision_slots": "L_c"}
page.show(dw.derive("aloha-2"))
corner = dw.derive(dw.random_access(p))
saturated = dict.fromkeys(corner.occupancy, 1)
page.compare("The first entry of the point D", corner.throughputs[0].subs(saturated), p[0] * (1 - p[1]) * (1 - p[2]))
page.show(dw.derive(dw.random_access(p, conflicts=[[1, 2], [2, 3]], title="Three ALOHA users on a line")))
page.show(dw.derive(dw.random_access(p[:2], title="Two CSMA users", **durations)))
page.show(dw.mean_field("aloha-2"))
page.save()
