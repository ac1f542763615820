from fractions import Fraction

from page import ACCESS, Page

import driftwork as dw


def study(models):
    rows = []
    for label, model in models.items():
        result, users = dw.verify(model, slots=500_000), zip(model.users, model.direction, strict=True)
        total = float(sum(n * rate for n, rate in users))
        rows.append([label, *(f"{total * x:.4f}" for x in (result.predicted, result.measured, result.half_width))])
    page.table(["", "predicted total rate", "measured", "half-width"], rows)


page = Page("Random access: the simulation studies", ACCESS, numerical=True)
for attempt in (["1/3"] * 3, [0.6, 0.3, 0.1]):
    page.say(
        f"Three users with $p = ({', '.join(map(str, attempt))})$, along $(1, (1 + 1/x)/2, 1/x)$. We chose the $x$."
    )
    study(
        {
            f"x = {x}": dw.random_access(attempt, direction=[1, Fraction(x + 1, 2 * x), Fraction(1, x)])
            for x in (1, 2, 5, 10)
        }
    )
page.say(
    "$N$ users with $p = 1/N$. The talk omits the direction; we chose 1 for half of the users and $1/2$ for the rest."
)
study({f"N = {n}": dw.random_access(Fraction(1, n), users=[n // 2] * 2, direction=[1, 0.5]) for n in (2, 4, 8, 16)})
page.say("Three classes on a line, two users each, $p = 0.1$ and $L_c = L$. We chose $L = 10$ and the directions.")
line = {"users": [2, 2, 2], "conflicts": [[1, 2], [2, 3]], "packet_slots": 10}
study({str(d): dw.random_access(0.1, direction=d, **line) for d in [(1, 1, 1), (4, 1, 2), (1, 3, 1), (1, 0, 1)]})
page.save()
