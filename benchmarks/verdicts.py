"""True and false claims from values known by hand, rearranged and rescaled. Run: python benchmarks/verdicts.py

A value here comes from a textbook formula or a publication, never from the engine. Each claim is checked in two
spellings, which must get one verdict.
"""

import random
import sys
from collections import Counter
from fractions import Fraction

from measure import table

import driftwork as dw

HOLDS = {"=": {0}, "<=": {-1, 0}, ">=": {0, 1}, "<": {-1}, ">": {1}}
TURNED = {"=": "=", "<=": ">=", ">=": "<=", "<": ">", ">": "<"}


def positive(draw):
    return Fraction(draw.randint(1, 9), draw.choice([1, 2, 3, 4]))


def exponentials(means, together):
    """The moments of exponential queues that are independent, or else multiples of one another."""
    known = {(f"q{i}", 1): m for i, m in enumerate(means, 1)}
    for i, a in enumerate(means, 1):
        for j, b in enumerate(means[i - 1 :], i):
            known[f"q{i} q{j}", 2] = a * b * (2 if together or i == j else 1)
    return known


def dedicated(draw):
    """Separate servers, each on with its own probability: Kingman's limit for each."""
    rates, variances = ([positive(draw) for _ in range(2)] for _ in range(2))
    on = draw.choice([1, Fraction(1, 2), Fraction(2, 3)])
    states = [{"probability": on, "schedules": [rates]}, {"probability": 1 - on, "schedules": [[0, rates[1]]]}]
    load = [rates[0] * on, rates[1]]
    spread = [variances[0] + rates[0] ** 2 * on * (1 - on), variances[1]]
    known = exponentials([v / (2 * x) for v, x in zip(spread, load, strict=True)], False)
    known |= {("u1", -1): load[0], ("u2", -1): load[1], ("q1 u2", 0): known["q1", 1] * load[1]}
    return dw.schedules(channel=states[: 1 + (on < 1)], load=load, variance=variances), known


def shared(draw):
    """One server for several queues: the workload is a single queue, shared in proportion to 1/rate."""
    size = draw.randint(2, 4)
    rates, variances, shares = ([positive(draw) for _ in range(size)] for _ in range(3))
    work = sum(v / r**2 for v, r in zip(variances, rates, strict=True)) / 2
    means = [work / r / sum(1 / x**2 for x in rates) for r in rates]
    schedules = [[r * (i == j) for j in range(size)] for i, r in enumerate(rates)]
    load = [r * x / sum(shares) for r, x in zip(rates, shares, strict=True)]
    return dw.schedules(schedules, load=load, variance=variances), exponentials(means, True)


def switch(draw):
    """Maguluri and Srikant (2016), with symmetry."""
    ports, variance = draw.choice([2, 2, 3]), positive(draw)
    queues = range(1, ports**2 + 1)
    known = {(f"q{i}", 1): (1 - Fraction(1, 2 * ports)) * variance for i in queues}
    return dw.switch(ports, variance=variance), known | {(f"u{i}", -1): Fraction(1, ports) for i in queues[:3]}


def uneven(draw):
    """Sums from Hurtado-Lange and Maguluri (2022), on models with no closed form."""
    v = [positive(draw) for _ in range(4)]
    if draw.random() < 0.5:
        return dw.switch(2, variance=v), {(x, 1): 3 * sum(v) / 8 for x in ("q1 + q4", "q2 + q3")}
    model = dw.load("n-system", {"sigma1^2": v[0], "sigma2^2": v[1]})
    return model, {("q1 + q2", 1): (v[0] + v[1]) / 2}


def spelled(terms, relation, draw, limit):
    """Terms are (coefficient, power of eps, what is averaged), and their sum stands in the relation to 0."""
    scale = positive(draw) * draw.choice([1, -1])
    shift, latex = 0 if limit else draw.randint(-2, 2), draw.random() < 0.5
    sides = [[], []]
    for x, power, inside in draw.sample(terms, len(terms)):
        side = draw.randint(0, 1)
        x, power = x * scale * (-1) ** side, power + shift
        if latex:
            text = rf"\frac{{{x.numerator}}}{{{x.denominator}}} \epsilon^{{{power}}}"
            text += rf" \mathbb{{E}}\left[{inside.replace('q', 'q_').replace('u', 'u_')}\right]" * bool(inside)
        else:
            text = f"({x})*eps^({power})" + f"*E[{inside}]" * bool(inside)
        sides[side].append(text)
    left, right = (" + ".join(side) or "0" for side in sides)
    if limit:
        left, right = (rf"\lim_{{\epsilon \to 0}} ({side})" for side in (left, right))
    return f"{left} {relation if scale > 0 else TURNED[relation]} {right}"


def claim(known, draw):
    """Two spellings, and the right verdict."""
    chosen = draw.sample(sorted(known), min(len(known), draw.randint(1, 3)))
    terms = [(positive(draw) * draw.choice([1, 1, -1]), power, inside) for inside, power in chosen]
    value = sum(x * known[inside, power] for x, power, inside in terms)
    gap = draw.choice([0, 0, 1, -1]) * draw.choice([Fraction(1, 10**9), Fraction(1, 50), 1, abs(value) or 1])
    terms += [(gap - value, 0, "")] * (gap != value)
    relation, limit, vanishing = draw.choice(["=", *HOLDS]), draw.random() < 0.25, draw.random() < 0.15
    terms += [(1000 * positive(draw) * draw.choice([1, -1]), draw.randint(1, 2), "")] * vanishing
    truth = "proved" if (gap > 0) - (gap < 0) in HOLDS[relation] else "refuted"
    spellings = [spelled(terms, relation, draw, limit) for _ in range(2)]
    return spellings, "undecided" if vanishing and not limit and not gap else truth


def trial(seed, count=10):
    """For each claim on one random model: its spellings, the right verdict, and the verdicts given."""
    draw = random.Random(seed)
    model, known = draw.choice([dedicated, shared, switch, uneven])(draw)
    claims = [claim(known, draw) for _ in range(count)]
    found = iter(dw.check(model, [text for texts, _ in claims for text in texts]).claims)
    return [(texts, truth, [next(found).verdict for _ in texts]) for texts, truth in claims]


def tally(trials):
    counts = Counter()
    for texts, truth, verdicts in trials:
        wrong = len(set(verdicts)) > 1 or verdicts[0] not in (truth, "undecided")
        counts["false" if wrong else verdicts[0]] += 1
        if wrong:
            print(texts, truth, verdicts, file=sys.stderr)
    return counts


if __name__ == "__main__":
    counts = tally(row for seed in range(1000) for row in trial(seed))
    names = ["proved", "refuted", "undecided", "false"]
    table(["Claims", *map(str.capitalize, names)], [[counts.total(), *(counts[name] for name in names)]])
