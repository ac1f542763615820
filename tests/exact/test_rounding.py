"""Numbers that come out of other programs are moved to what they evidently mean, and no others are."""

import json
from fractions import Fraction

import networkx
import numpy
import pytest
import sympy
from flint import fmpq

import driftwork as dw
from driftwork.exact.linalg import dot, is_semidefinite, matrix
from driftwork.systems.switch.nearby import NEAR, near_facets
from driftwork.systems.switch.region import all_facets, boundary_face

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

A = 2**-0.5 / 3


def report(model):
    return json.loads(dw.derive(model).render("json"))


def doubly_stochastic(size, seed):
    traffic = numpy.random.default_rng(seed).random((size, size)) + 0.1
    for _ in range(200):
        traffic /= traffic.sum(0)
        traffic /= traffic.sum(1)[:, None]
    return traffic


def test_a_difference_of_floats():
    result = report(dw.switch(2, load=[[0.9, 1 - 0.9], [0.1, 0.9]], variance=1))
    assert result["dimension"] == 3
    assert "0.09999999999999998 as 1/10" in result["model_notes"][0]
    exact = report(dw.switch(2, load=[["9/10", "1/10"], ["1/10", "9/10"]], variance=1))
    assert result == exact | {"model_notes": result["model_notes"]}


@pytest.mark.parametrize("kind", [numpy.float64, numpy.float32])
@pytest.mark.parametrize("factor", [None, 1, 0.7, 1234.5])
def test_a_normalised_traffic_matrix(factor, kind):
    for traffic in (numpy.full((3, 3), 1 / 3), *(doubly_stochastic(3, seed) for seed in range(4))):
        load = (traffic * (factor or 1)).astype(kind)
        model = dw.switch(3, load=load, scale_load=bool(factor), variance=1)
        assert len(boundary_face(model.service, model.load).rays) == 6
        assert list(map(float, model.load)) == pytest.approx(load.ravel(), rel=1e-5 if kind is numpy.float32 else 1e-12)
    assert report(model)["dimension"] == 5


def test_noise_around_zero_is_no_load():
    for noise in (0.1 + 0.2 - 0.3, 0.3 - 0.2 - 0.1, 1e-12):
        model = dw.schedules([[1, 0], [0, 1]], load=[noise, 1], variance=1)
        assert report(model)["limit"]["value"] == "1/2" and model.notes


def test_small_units_are_not_noise():
    model = dw.schedules([[A * 1e-10, 0], [0, A * 1e-10]], load=[A * 1e-10 / 2] * 2, variance=A * 1e-20)
    assert float(sympy.Rational(report(model)["limit"]["value"])) == pytest.approx(A * 1e-20 / 2, rel=1e-9, abs=0)


def test_fractions_and_short_decimals_stay():
    third = "333333333333/1000000000000"
    with pytest.warns(UserWarning, match="input 1"):
        model = dw.switch(2, load=[[third, "2/3"], ["2/3", "1/3"]])
    assert str(model.load[0]) == third and not model.notes
    model = dw.schedules([[1, 0, 0], [0, 1, 0], [0, 0, 1]], load=[0.25, A, 0.75 - A + 3e-10])
    assert model.load[0] == fmpq(1, 4) and sum(model.load) == 1
    with pytest.raises(dw.DriftworkError, match="sum to"):
        dw.schedules([[1]], pmf=[A, 1 - A + 1e-8])


@pytest.mark.parametrize("seed", range(12))
def test_a_rounded_model_has_the_face_of_the_exact_one(seed):
    """The units of the queues and the weights of a mixture are irrational, which leaves the face as it is."""
    rng = numpy.random.default_rng(seed)
    size = 3 + seed % 5
    schedules = rng.integers(0, 3, (7, size)) + numpy.eye(7, size, dtype=int)
    normal = rng.integers(1, 3, size)
    best = schedules[schedules @ normal == (schedules @ normal).max()]
    units, weights = rng.random(size) + 0.5 if seed % 2 else 1, rng.dirichlet([20] * len(best))
    exact = dw.schedules(schedules, load=[Fraction(int(x), len(best)) for x in best.sum(0)])
    rounded = dw.schedules(schedules * units, load=weights @ best * units)
    faces = [boundary_face(model.service, model.load) for model in (exact, rounded)]
    assert faces[1].multiple == 1
    assert len(faces[0].rays) == len(faces[1].rays)


@pytest.mark.parametrize("load", [[A, 1 - A], [0.5, 0.5], [A / 2, 1 - A / 2]])
@pytest.mark.parametrize("error", [-1e-15, 1e-15])
def test_a_schedule_nearly_on_a_facet_does_not_split_it(load, error):
    result = report(dw.schedules([[1, 0], [0, 1], [A, 1 - A + error]], load=load, variance=1))
    assert result["projection"] == [["1/2", "1/2"]] * 2


def test_servers_with_nearly_proportional_rates_pool():
    rates = numpy.array([[A, 3**0.5], [A * 3.3, 3**0.5 * 3.3]])
    assert report(dw.parallel_servers([[1, 2], [1, 2]], rates=rates, load=rates.diagonal()))["dimension"] == 1
    assert report(dw.parallel_servers([[1], [1]], rates=[A, 1 - A + 1e-15], load=[1]))["dimension"] == 1


def test_conflict_graph_and_channel():
    links = dw.conflict_graph(links=7, conflicts=[[k, k + 1] for k in range(1, 7)], load=[A, 1 - A + 1e-13] * 3 + [A])
    assert report(links)["dimension"] == 6
    p, q = A, 3**-0.5
    states = [(p * q, [1, 1]), (p * (1 - q), [1, 0]), ((1 - p) * q, [0, 1]), ((1 - p) * (1 - q) + 1e-14, [0, 0])]
    channel = [{"probability": weight, "rates": [rates]} for weight, rates in states]
    model = dw.parallel_servers([[1, 2]], channel=channel, load=[p, (1 - p) * q])
    assert sum(state.probability for state in model.service) == 1
    assert report(model)["dimension"] == 2


@pytest.mark.parametrize("load", [None, [A, 1 - A]])
def test_pmfs_get_their_load_as_mean(load):
    pmfs = [[1 - A * 0.75, A / 2, A / 4], [A + 1e-14, 1 - A]]
    result = report(dw.schedules([[1, 0], [0, 1]], pmf=pmfs, load=load))
    variance = 1.5 * A - A**2 + A * (1 - A)
    assert float(sympy.Rational(result["limit"]["value"])) == pytest.approx(variance / 4)


def test_routing():
    model = dw.network([1, 0, 0], [9, 9, 9], [[0, 0.2 + 0.4, 0.4], [0, 0, 0], [A, 0, 0]])
    assert model.stations.routing[0] == (0, fmpq(3, 5), fmpq(2, 5))
    with pytest.raises(dw.DriftworkError, match="never leave"):
        dw.network([1, 0], [9, 9], [[A, 1 - A - 1e-15], [1, 0]])
    with pytest.raises(dw.DriftworkError, match="unstable"):
        dw.network([A], [A + 1e-15])


@pytest.mark.parametrize("estimate", [numpy.cov, numpy.corrcoef])
@pytest.mark.parametrize("seed", range(24))
def test_sample_covariances(estimate, seed):
    rng = numpy.random.default_rng(seed)
    data = rng.normal(size=(9, 2 + seed % 11)) * 10.0 ** rng.integers(-3, 4, (9, 1))
    if seed % 3 == 1:
        data = rng.integers(0, 3, data.shape) + numpy.eye(1, data.shape[1]) * 3
    if seed % 4 == 0:
        data[8] = -data[0]
    given = estimate(data).astype(numpy.float32 if seed % 5 == 0 else float)
    entries = dw.switch(3, covariance=given).arrivals.entries
    rows = [[sum(entries[min(i, j), max(i, j)].terms.values()) if (min(i, j), max(i, j)) in entries else 0
             for j in range(9)] for i in range(9)]  # fmt: skip
    assert is_semidefinite(matrix(rows))
    scale = numpy.sqrt(numpy.outer(given.diagonal(), given.diagonal()))
    assert (abs(numpy.array(rows, dtype=float) - given) <= scale * (1e-9 if seed % 5 else 1e-5)).all()


def test_a_covariance_that_is_wrong_is_still_refused():
    for covariance, cause in (([[A, A + 1e-6], [A + 1e-6, A]], "semidefinite"), ([[1, A], [A + 1e-6, 1]], "symmetric")):
        with pytest.raises(dw.DriftworkError, match=cause):
            dw.schedules([[1, 0], [0, 1]], load=0.5, covariance=covariance)


def test_a_near_facet_is_named_everywhere(cli, write):
    path = write('kind = "switch"\nports = 2\nload = [[0.333, 0.667], [0.667, 0.3325]]\n[arrivals]\nvariance = 1')
    with pytest.warns(UserWarning, match=r"0.05% from input 2 \(x3 \+ x4 <= 1\).*would differ"):
        dw.load(path)
    for command in (["derive"], ["bounds", "q1"], ["solve"], ["check", "eps*E[q1] >= 0"]):
        run = cli(command[0], path, *command[1:], "--format", "json")
        assert run.err.startswith("warning: ") and "output 2" in json.loads(run.out)["model_warnings"][0]


def test_a_load_that_just_misses_gets_its_fractions():
    with pytest.warns(UserWarning, match=r"If you mean \(1/3, 1/3"), pytest.raises(dw.DriftworkError, match="inside"):
        dw.derive(dw.switch(3, load=0.333))


@pytest.mark.parametrize("seed", range(6))
def test_near_facets_agree_with_the_whole_region(seed):
    rng = numpy.random.default_rng(seed)
    conflicts = [[a, b] for a in range(1, 8) for b in range(1, a) if rng.random() < 0.5]
    service = dw.conflict_graph(links=7, conflicts=conflicts, load=1, scale_load=True).service
    load = tuple(fmpq(int(x), 30_000) for x in 10_000 + rng.integers(0, 9, 7))
    levels = sorted((dot(c, load) / b for c, b in all_facets(service, 7)), reverse=True)
    _, found = near_facets(service, load, NEAR)
    assert [sum(c * load[i] for i, c in f.items()) for f in found] == [x for x in levels if x >= levels[0] * (1 - NEAR)]


def test_long_decimals_that_are_set(cli, write):
    path = write('kind = "switch"\nports = 2\nload = ["a", "b", "b", "a"]')
    run = cli("derive", path, "--set", f"a={A}", "--set", f"b={1 - A + 1e-13}", "--format", "json")
    assert json.loads(run.out)["dimension"] == 3


@pytest.mark.parametrize(
    "text",
    [
        "0.25,0.75",
        "0.25\n0.75",
        "load\n0.25\n0.75",
        "q1;q2\n0,25;0,75",
        ",0\n0,0.25\n1,0.75",
        "queue,load\n1,0.25\n2,0.75",
        "a,1/4\nb,3/4",
        "0,1\n0.25,0.75",
        ",q1,q2\nload,2.500000000000000000e-01,7.500000000000001110e-01",
    ],
)
def test_a_load_from_a_file(tmp_path, text):
    (tmp_path / "load.csv").write_text(text)
    assert dw.schedules([[1, 0], [0, 1]], load=str(tmp_path / "load.csv")).load == (fmpq(1, 4), fmpq(3, 4))


def test_matrices_from_files(tmp_path):
    path = tmp_path / "matrix.csv"
    numpy.savetxt(path, doubly_stochastic(3, 0), fmt="%.10f")
    assert report(dw.switch(3, load=path, variance=1))["dimension"] == 5
    path.write_text("0,1\n0.5,0\n0.5,0")
    assert dw.switch([3, 2], load=path).load[:3] == (0, 1, fmpq(1, 2))
    numpy.savetxt(path, [[0, 0.1], [1 / 3, 0]], delimiter=",")
    assert dw.network([1, 0], [3, 3], path).stations.routing == ((0, fmpq(1, 10)), (fmpq(1, 3), 0))
    path.write_text("0,5\n1,5")
    with pytest.raises(dw.DriftworkError, match="decimal commas"):
        dw.schedules([[1, 0], [0, 1]], load=path, scale_load=True)


@pytest.mark.parametrize("terms", [13, 20])
def test_the_tail_of_a_pmf_counts_in_its_mean(terms):
    poisson = numpy.exp(-1) / numpy.cumprod([1.0, *range(1, terms)])
    assert float(dw.derive(dw.schedules([[1]], pmf=poisson)).limit.value) == pytest.approx(1 / 2)


@pytest.mark.parametrize("kind, unit", [(numpy.float64, 1e18), (numpy.float32, 1e9)])
def test_counts_too_large_for_a_float_are_rounded(kind, unit):
    load = (doubly_stochastic(3, 0) * unit).astype(kind)
    assert report(dw.switch(3, load=load, scale_load=True, variance=1))["dimension"] == 5


@pytest.mark.parametrize("seed", range(30))
def test_a_singular_covariance_saved_with_nine_places(tmp_path, seed):
    given = numpy.cov(numpy.random.default_rng(seed).normal(size=(4, 3)))
    numpy.savetxt(tmp_path / "c.csv", given, fmt="%.9f")
    model = dw.schedules(numpy.eye(4), load=0.25, covariance=tmp_path / "c.csv")
    assert float(dw.derive(model).limit.value) == pytest.approx(given.sum() / 8, abs=1e-8)


def test_no_fractions_are_offered_for_an_irrational_load():
    with pytest.warns(UserWarning, match="write exact fractions"):
        dw.switch(2, load=[[A, 1 - A], [1 - A, A - 5e-9]])


def test_long_decimals_in_a_model_file(cli, write):
    path = write(f'kind = "switch"\nports = 2\nload = [[{A:.12f}, {1 - A:.10f}], [{1 - A:.11f}, {A}]]')
    result = json.loads(cli("derive", path, "--format", "json").out)
    assert result["dimension"] == 3 and "4 facets" in result["model_notes"][-1]


def test_names_in_a_file_are_not_misread(tmp_path):
    path, graph = tmp_path / "named.csv", networkx.Graph([("east", "west")])
    path.write_text("east,0.25\nwest,0.75")
    assert dw.conflict_graph(graph, load=path).load == (fmpq(1, 4), fmpq(3, 4))
    for text, cause in (("west,0.75\neast,0.25", "as east, west"), ("east,0.5\nTotal,0.5", "names a sum")):
        path.write_text(text)
        with pytest.raises(dw.DriftworkError, match=cause):
            dw.conflict_graph(graph, load=path)
    path.write_text("from,s1,s2\ns1,0,0.6\ns2,0,0\ns3,0.125,0")
    with pytest.raises(dw.DriftworkError, match="3 rows and 2 columns"):
        dw.network([1, 0, 0], [9, 9, 9], path)


@pytest.mark.parametrize("seed", range(20))
def test_a_rounded_fading_model_has_the_face_of_the_exact_one(seed):
    rng = numpy.random.default_rng(seed)
    size, count, scale = 2 + seed % 5, 2 + seed % 2, 1 if seed % 4 else 3.7
    states = [rng.integers(0, 3, (5, size)) + numpy.eye(5, size, dtype=int) for _ in range(count)]
    normal, units, chances = rng.integers(1, 3, size), rng.random(size) + 0.5, rng.dirichlet([5] * count)
    best = [rows[rows @ normal == (rows @ normal).max()] for rows in states]
    exact = dw.schedules(
        channel=[{"probability": Fraction(1, count), "schedules": rows} for rows in states],
        load=sum(rows.sum(0).astype(object) * Fraction(1, len(rows) * count) for rows in best),
    )
    rounded = dw.schedules(
        channel=[{"probability": p, "schedules": rows * units} for p, rows in zip(chances, states, strict=True)],
        load=chances @ [rng.dirichlet([20] * len(rows)) @ rows for rows in best] * units * scale,
        scale_load=scale != 1,
    )
    assert len({len(boundary_face(model.service, model.load).rays) for model in (exact, rounded)}) == 1
