"""The texts of models, claims and drafts of any size, for limits.py."""

from itertools import pairwise


def model(kind, **keys):
    return f'kind = "{kind}"\n' + "".join(f"{key} = {value}\n" for key, value in keys.items())


def switch(n, arrivals=""):
    return model("switch", ports=n) + f"[arrivals]\n{arrivals}\n" * bool(arrivals)


def numeric(n):
    return switch(n, "variance = 1")


def ring(n):
    conflicts = [[i + 1, (i + 1) % n + 1] for i in range(n)]
    return model("conflict-graph", links=n, conflicts=conflicts, load=1, scale_load="true") + "[arrivals]\nvariance = 1"


def dedicated(n):
    return model("parallel-servers", compatible=[[i + 1] for i in range(n)], load=1) + "[arrivals]\nvariance = 1"


def balancing(rates, **keys):
    return model("load-balancing", **keys) + f"[arrivals]\nvariance = 1\n[service]\nrates = {rates}\nvariance = 1"


def equal(n):
    return balancing([1] * n, choices=2)


def unequal(n):
    return balancing([100 + i for i in range(n)], choices=n // 2)


def streams(n):
    return balancing([1] * n, allowed=[list(range(1, i + 2)) for i in range(n)], load=1)


def layers(n):
    """Each of n queues may pass its arrivals to any of n others, which gives n * (n + 1) facets."""
    allowed = [[i + 1] for i in range(n)] + [[*range(1, n + 1), n + i + 1] for i in range(n)]
    return balancing([1] * 2 * n, allowed=allowed, load=1)


def links(n):
    routes = [[i + 1] for i in range(n - 1)] + [list(range(1, n))]
    return model("bandwidth-sharing", capacities=[2] * (n - 1), routes=routes, load=1)


def tandem(n, heavy="true"):
    routing = [[int(j == i + 1) for j in range(n)] for i in range(n)]
    keys = {"arrival_rates": [1] + [0] * (n - 1), "service_rates": [1 + (heavy != "true")] * n, "routing": routing}
    return model("network", heavy_traffic=heavy, **keys) + "service_scv = 2" * (heavy == "true")


def jackson(n):
    return tandem(n, "false")


def motion(n):
    unit = [[int(i == j) for j in range(n)] for i in range(n)]
    reflection = [[int(i == j) - int(i == j + 1) for j in range(n)] for i in range(n)]
    return model("brownian", drift=[-1] * n, covariance=unit, reflection=reflection)


def aloha(n):
    return model("random-access", attempt=[f"1/{n + i}" for i in range(n)])


def grid(n):
    pairs = [[i + 1, i + k + 1] for i in range(n * n) for k in (1, n) if i + k < n * n and (k == n or (i + 1) % n)]
    return model("random-access", attempt=[0.1] * n * n, conflicts=pairs, packet_slots=10)


def packets(n):
    return model("random-access", attempt=[0.1, 0.1], packet_slots=n)


def poisson(n):
    return model("schedules", schedules=[[n]], load=[n]) + '[arrivals]\ndistribution = "poisson"'


def padded(n):
    return (switch(2) + "#").ljust(n, "x")


def symbol(n):
    return switch(2, f'variance = "{"s" * n}"')


def claims(n):
    return "".join(f"eps*E[q1+q2] = {k}*sigma1^2\n" for k in range(n))


def characters(n):
    return "eps*E[q1] >= 0".ljust(n - 2) + "+0"


def formula(text):
    return f"eps*E[q1] >= {text}"


def terms(n):
    return formula(f"(1+sigma1+sigma2+sigma3+sigma4)^{n}")


def summed(n):
    return formula(rf"\sum_{{i=1}}^{{{n}}} 0")


def steps(n):
    return formula(rf"\sum_{{i=1}}^{{{n}}} \sum_{{j=1}}^{{{n}}} 0")


def digits(n):
    return formula("-" + "1" * n)


def brackets(n):
    return formula("(" * n + "0" + ")" * n)


def sums(n):
    return formula("".join(rf"\sum_{{{index}=1}}^{{1}}" for index in "ijklmnrstv"[:n]) + " 0")


def abbreviations(n):
    return "".join(f"let v_{k + 1} = {f'v_{k}' if k else 0}\n" for k in range(n)) + formula(f"v_{n}")


def macros(n):
    names = [rf"\m{chr(97 + k)}" for k in range(n + 1)]
    doubling = "".join(rf"\def{b}{{{a}{a}}}" for a, b in pairwise(names))
    return rf"\def\ma{{}}{doubling} \[ \epsilon E[q_1] \ge 0 {names[-1]} \]"


def files(n):
    return r"\input{empty}" * n + r"\[ \epsilon E[q_1] \ge 0 \]"


def degree(n):
    return formula(f"-sigma1^50*sigma2^{n - 50}")


def entries(n):
    return formula(rf"-\mathrm{{tr}}(I_{{{n}}})")


def products(n):
    return formula(rf"-\mathrm{{tr}}(I_{{100}}{' I_{100}' * n})")


def cases(n):
    return rf"eps*E[q1] >= -i \quad \forall i \in [{n}]"


def readings(n):
    return r"\epsilon E[q_1] \ge 0" + r" - 1/2 \sigma_1" * n


def runaways(n):
    return r"\def\a{\a\a}" + "\\a\n\n" * n + r"\[ \epsilon E[q_1] \ge 0 \]"
