from page import OURS, Page

import driftwork as dw

page = Page("Each queue's own mean", OURS, numerical=True)
VARIANCES = {
    "switch-2x2": ["1/4", "1/2", "3/4", 1],
    "three-queue": ["1/4", "1/2", 1],
    "n-system": [1, "1/2"],
    "downlink": ["1/4", "3/16"],
}
rows = []
for name, values in VARIANCES.items():
    model = dw.load(name, {f"sigma{i}^2": value for i, value in enumerate(values, 1)})
    solution = dw.solve(model)
    for queue, value in enumerate(values, 1):
        first, fourth = (dw.bounds(model, f"q{queue}", order) for order in (1, 4))
        mean, error = solution.means[queue - 1], solution.errors[queue - 1]
        estimate = f"{mean:.12f}" if solution.method == "integral" else f"{mean:.5f} ({error:.5f})"
        rows.append(
            [
                name,
                queue,
                value,
                f"{first.lower}, {first.upper}",
                f"{float(fourth.lower):.4f}, {float(fourth.upper):.4f}",
                estimate,
            ]
        )
page.say("Certified bounds, and the mean: from the integral in dimension 2, and from the closure with its error above.")
page.table(["model", "queue", "variance", "order 1", "order 4", "mean"], rows)
page.show(dw.solve("n-system", symbolic=True))
page.save()
