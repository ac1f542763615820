from page import PAPER, Page

import driftwork as dw

page = Page("Tables 1 and 2", PAPER, numerical=True)
# For each eps: Table 1's program and simulation; Table 2's least and greatest values, and its four simulated means.
PRINTED = {
    "0.01": (0.375, 0.378, 0.062, 0.312, (0.187, 0.187, 0.192, 0.191)),
    "0.05": (0.374, 0.351, 0.062, 0.312, (0.174, 0.176, 0.175, 0.176)),
    "0.10": (0.371, 0.336, 0.062, 0.309, (0.168, 0.168, 0.168, 0.169)),
}
first, second = [], []
for eps, (program, simulated, low, high, means) in PRINTED.items():
    model = dw.switch(2, variance=f"(1 - {eps}^2)/4")
    run, one = dw.simulate("switch-2x2-bernoulli", eps, seed=1), dw.bounds(model, "q1")
    value, half_width = run.estimate("q2 + q3")
    first.append(
        [eps, f"{float(dw.bounds(model, 'q2 + q3').lower):.4f}", program, f"{value:.5f} ({half_width:.5f})", simulated]
    )
    second.append([eps, "bounds", f"{float(one.lower):.4f}, {float(one.upper):.4f}", f"{low}, {high}"])
    for queue, (mean, error, printed) in enumerate(zip(run.means, run.half_widths, means, strict=True), 1):
        second.append([eps, f"queue {queue}", f"{mean:.4f} ({error:.4f})", printed])
        page.agreements.append(error < 0.005 * mean)
page.say(
    "In brackets are 95\\% half-widths. The printed simulations average $6 \\times 10^6$ slots, and are less precise."
)
page.table(["eps", "program", "printed", "simulated", "printed"], first)
page.table(["eps", "", "computed", "printed"], second)
page.save()
