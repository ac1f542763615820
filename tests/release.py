"""What a program can see of a release: names, arguments, flags, attributes and JSON keys.

`python tests/release.py FOLDER`, run with a release installed, records it there. `test_release.py` holds every later
version to what is recorded.
"""

import contextlib
import inspect
import io
import json
import shlex
import sys
from pathlib import Path

import typer.main

import driftwork as dw
from driftwork.cli.main import app, main

COMMANDS = """
derive switch-2x2 --region --steps --test-function q1*q4
derive switch-2x2-bernoulli --assume symmetric --moment 2
derive downlink-p
derive tandem --assume independent --steps
derive switch-nxn
derive switch-nxn-partial
derive aloha-2
bounds three-queue q2 --set sigma1=1
bounds switch-2x2-bernoulli q1 --order 2 --tail 1
bounds feedback q1
solve three-queue --of q2^3
solve n-system --set sigma1=1 --set sigma2^2=1/2
check switch-2x2 eps*E[q2+q3]=sigma1^2
check switch-2x2-bernoulli v=3/16 --define v=eps*E[q1]
simulate ad-hoc --eps 0.3 --slots 1e5 --seed 1 --replicas 32 --threads 1 --no-controls
simulate feedback --slots 1e5
simulate aloha-3 --eps 0.5 --slots 1e4
stationary ad-hoc --eps 0.5 --cut 6
verify ad-hoc --eps 0.4,0.3,0.2 --slots 1e5
verify feedback --slots 1e5
verify aloha-3 --slots 2000
stability aloha-3 --rates 0.1,0.075,0.05
stability csma-line
mean-field aloha-crowd --rates 0.0025 --start 2 --time 5
counts --dimension 3 --moment m --facets 4
generic --dimension 2
examples
examples ad-hoc
""".strip().split("\n")

EQUATIONS = "equations determined assumptions conditions counts unknowns free_unknowns equation steps"
EQUATION = "label status test_function coefficients constant as_sympy"
COUNTS = "equations unknowns interior_unknowns boundary_unknowns simplicial_unknowns rank"
SIMULATION = "means half_widths slots replicas warnings interrupted"
SOLUTION = (
    "method status means errors error relative_error settled degree second_moments second_moment_errors conditions "
    "moment"
)

# As docs/python.md of the release lists them.
ATTRIBUTES = {
    "model": (lambda: dw.load("ad-hoc"), "title kind"),
    "network model": (lambda: dw.network([1], [2]), "title kind"),
    "access model": (lambda: dw.random_access([0.5, 0.3]), "title kind"),
    "derivation": (
        lambda: dw.derive("downlink"),
        f"{EQUATIONS} load dimension resource_pooling coordinates rays facets tight_facets capacity_region basis "
        "projection channel_covariance drift covariance limit total lower_bound matching_lower_bound render plot",
    ),
    "network": (lambda: dw.derive("tandem"), EQUATIONS),
    "equation": (lambda: dw.derive("ad-hoc").equation("q1^2"), EQUATION),
    "determined": (lambda: dw.derive("ad-hoc").determined[0], f"{EQUATION} combination value multipliers"),
    "limit": (lambda: dw.derive("ad-hoc").limit, "weights value arrival_term channel_term status render"),
    "lower bound": (lambda: dw.derive("ad-hoc").lower_bound([1, 1]), "weights finite limit status render"),
    "steps": (lambda: dw.derive("ad-hoc").steps("q1^2"), "equation identity render"),
    "counts": (lambda: dw.counts(3, 1, 4), COUNTS),
    "generic": (lambda: dw.generic(2), "equations counts"),
    "symbolic size": (lambda: dw.derive("switch-nxn"), "projection dimension limit total legend counts"),
    "throughputs": (lambda: dw.derive("aloha-2"), "occupancy throughputs surfaces region chain plot"),
    "bounds": (
        lambda: dw.bounds("switch-2x2-bernoulli", "q1"),
        "lower upper order certified status tail_moments tail plot",
    ),
    "closed form": (
        lambda: dw.solve("switch-2x2-bernoulli"),
        f"{SOLUTION} density laplace_transform transform_variables",
    ),
    "estimate": (lambda: dw.solve(dw.switch(2, variance=[1, 2, 3, 4])), SOLUTION),
    "review": (lambda: dw.check("ad-hoc", "eps*E[q1] >= 0"), "verdict claims"),
    "claim": (lambda: dw.check("ad-hoc", "eps*E[q1] >= 0").claims[0], "line text verdict reason problem"),
    "simulation": (lambda: dw.simulate("ad-hoc", 0.3, 1e5), f"{SIMULATION} unknowns estimate distance warm_up"),
    "network simulation": (lambda: dw.simulate("feedback", slots=1e5), f"{SIMULATION} unknowns estimate warm_up"),
    "access simulation": (lambda: dw.simulate("aloha-3", 0.5, 1e4), f"{SIMULATION} throughputs"),
    "stationary": (lambda: dw.stationary("ad-hoc", 0.5, 6), "means unknowns states cut mass_at_cut"),
    "verification": (lambda: dw.verify("feedback", slots=1e5), "passed outcome comparisons plot"),
    "comparison": (lambda: dw.verify("feedback", slots=1e5).comparisons[0], "name kind limit error outcome"),
    "boundary": (lambda: dw.verify("aloha-3", slots=2000), "passed outcome predicted measured half_width metastable"),
    "stability": (
        lambda: dw.stability("aloha-3", [0.1, 0.075, 0.05]),
        "max_load total_rate occupancy saturated exact surface_load edge_load best warnings stable margin "
        "occupancy_at_rates plot",
    ),
    "mean field": (
        lambda: dw.mean_field("aloha-crowd", 0.0025, time=5),
        "derivative candidates max_load fixed_points trajectory plot",
    ),
    "fixed point": (lambda: dw.mean_field("aloha-crowd", 0.0025, time=5).fixed_points[0], "activity occupancy stable"),
    "trajectory": (
        lambda: dw.mean_field("aloha-crowd", 0.0025, time=5).trajectory,
        "times activity queues mass_at_cut",
    ),
}


def arguments(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def attributes(name):
    """The arguments of each method, and the broad type of everything else."""
    make, names = ATTRIBUTES[name]
    result = make()

    def described(value):
        if inspect.ismethod(value):
            return arguments(value)
        kinds = (bool, int, float, str, tuple, list, dict, type(None))
        sympy = type(value).__module__.startswith("sympy")
        return "sympy" if sympy else next((kind.__name__ for kind in kinds if isinstance(value, kind)), "object")

    return {name: described(getattr(result, name)) for name in names.split()}


def flags():
    return {
        name: {
            "arguments": [p.name for p in command.params if p.param_type_name == "argument"],
            "options": sorted(
                flag for p in command.params if p.param_type_name == "option" for flag in (*p.opts, *p.secondary_opts)
            ),
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def printed(command):
    output, before = io.StringIO(), sys.argv
    sys.argv = ["driftwork", *shlex.split(command), "--format", "json"]
    try:
        with contextlib.redirect_stdout(output), contextlib.suppress(SystemExit):
            main()
    finally:
        sys.argv = before
    return json.loads(output.getvalue())


def keys(data, path=""):
    """Every path to a value, with the value's type. Keys that are data, such as unknowns' names, count as one."""
    if isinstance(data, dict):
        named = not path.endswith(("coefficients", "multipliers", "objective", ".at", "values"))
        return {path} | {x for key, item in data.items() for x in keys(item, f"{path}.{key if named else '*'}")}
    if isinstance(data, list):
        return {path} | {x for item in data for x in keys(item, f"{path}[]")}
    return (
        {path} if data is None else {path, f"{path}:{'number' if type(data) in (int, float) else type(data).__name__}"}
    )


def values(path):
    """The exact results for a model file, which no later version may change but in their spelling."""
    data = json.loads(dw.derive(path).render("json"))
    limit, projection = data.get("limit") or {}, data.get("projection", [])
    found = [data.get("dimension", 0), data.get("facets", 0), limit.get("value", 0), *data.get("throughputs", ())]
    found += [x for row in projection for x in (row if isinstance(row, list) else [row["value"]])]
    for equation in data.get("equations", ()):
        found += [equation["constant"], *(x for _, x in sorted(equation["coefficients"].items()))]
    return {"unknowns": data.get("unknowns", []), "values": list(map(str, found))}


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for name, text in dw.examples().items():
        (folder / "models" / f"{name}.toml").write_text(text, encoding="utf-8")
    record = {
        "examples": list(dw.examples()),
        "exports": {name: arguments(x) if inspect.isfunction(x := getattr(dw, name)) else [] for name in dw.__all__},
        "limits": sorted(dw.sizes.DEFAULTS),
        "flags": flags(),
        "attributes": {name: attributes(name) for name in ATTRIBUTES},
        "json": {command: sorted(keys(printed(command))) for command in COMMANDS},
        "models": {path.name: values(path) for path in sorted((folder / "models").glob("*.toml"))},
    }
    lines = [
        f"{json.dumps(part)}: "
        + (
            "{\n" + ",\n".join(f" {json.dumps(key)}: {json.dumps(x)}" for key, x in items.items()) + "\n}"
            if isinstance(items, dict)
            else json.dumps(items)
        )
        for part, items in record.items()
    ]
    (folder / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
