"""Bad input gets exit status 2 and a message with the cause and the cure."""

import json

import pytest

SWITCH = 'kind = "switch"\nports = 2\n'
PAIR = 'kind = "schedules"\nschedules = [[1, 0], [0, 1]]\n'
HALF = PAIR + "load = [0.5, 0.5]\n"
CASES = [
    (PAIR + "load = [0.333, 0.666]", ["inside", "1000/999", "--scale-load"]),
    (PAIR + "load = [1, 1]", ["outside", "1/2 times"]),
    (PAIR + "load = [0, 0]", ["load is zero"]),
    (PAIR + "load = [1]", ["has 1 entries", "give 2"]),
    (PAIR + "load = [-1, 2]", ["negative"]),
    (PAIR + 'load = ["1/0", 1]', ["divides by zero"]),
    (PAIR + "load = [nan, 1]", ["finite"]),
    (PAIR + "load = [true, 1]", ["must be a number"]),
    (PAIR + "load = [\"__import__('os')\", 1]", ["Entry 1 of 'load'"]),
    (PAIR, ["'load' is missing"]),
    (HALF + "direction = [1, -1]", ["does not lead inside"]),
    (PAIR + "load = [0, 1]\ndirection = [1, 1]", ["Queue 1 has no load"]),
    (HALF + "[arrivals]\ncovariance = [[1, 2], [3, 1]]", ["not symmetric"]),
    (HALF + "[arrivals]\ncovariance = [[1, 2], [2, 1]]", ["positive semidefinite"]),
    (HALF + "[arrivals]\nvariance = [1, -1]", ["cannot be negative"]),
    (HALF + "[arrivals]\nvariance = 1\ncorrelated = true", ["exclude each other"]),
    (HALF + "[arrivals]\npmf = [0.5, 0.4]", ["sum to 9/10"]),
    (HALF + "[arrivals]\npmf = [0.25, 0.75]", ["mean 3/4", "load is 1/2"]),
    (HALF + '[arrivals]\ndistribution = "poison"', ["Did you mean 'poisson'"]),
    (HALF + "[arrivals]\nvarience = 1", ["Did you mean 'variance'"]),
    (HALF + "variance = 1", ["belongs under [arrivals]"]),
    (PAIR + "[arrivals]\nvariance = 1\nload = [0.5, 0.5]", ["under [arrivals]", "move it above"]),
    ('kind = "schedules"\nload = [1]\n[[channel]]\nprobability = 0.333\nschedules = [[1]]', ["sum to 333/1000"]),
    ('kind = "schedules"\nschedules = [[1, 0], [1]]\nload = [1, 0]', ["Schedule 2 has 1 entries"]),
    ('kind = "schedules"\nschedules = [[1, 0]]\nload = [1, 1]', ["no schedule serves it"]),
    ('kind = "conflict-graph"\nlinks = 2\nconflicts = [[1, 3]]\nload = 1', ["link 3", "1 to 2"]),
    ('kind = "swich"', ["Did you mean 'switch'"]),
    ("ports = 2", ["'kind' is missing"]),
    (SWITCH + "coordinates = [1, 2]", ["3 queues", "[1, 2, 3]"]),
    (SWITCH + "links = 2", ["kind 'conflict-graph'"]),
    ('kind = "switch"\nports = 1000', ["limit 'queues' is 600", "--limit queues="]),
    (HALF + "[arrivals]\nvariance = 1½", ["mixed number"]),
    (HALF + "[arrivals]\nvariance = [1, NA]", ["missing value"]),
    (HALF + "[arrivals]\npmf = {0.25 = 0.5, 0.75 = 0.5}", ["put quotes"]),
    ("kind = [", ["not valid TOML"]),
]


@pytest.mark.parametrize(("text", "phrases"), CASES)
def test_bad_model(cli, write, text, phrases):
    run = cli("derive", write(text))
    assert (run.status, run.out) == (2, "")
    assert all(phrase in run.err for phrase in phrases), run.err


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ("derive swich-2x2", "Did you mean 'switch-2x2'"),
        ("derive switch-2x2 --set sigma9=1", "no symbol sigma9"),
        ("derive switch-2x2 --set sigma1", "NAME=VALUE"),
        ("derive switch-2x2 --moment 0", "from 1 up"),
        ("derive switch-3x3 --moment 30", "--limit equations="),
        ("derive switch-2x2 --limit equatons=5", "Did you mean 'equations'"),
        ("derive switch-2x2 -o /nonexistent/report.txt", "Cannot write"),
        ("counts --dimension 3 --facets 2", "at least 3"),
        ("examples swich-2x2", "Did you mean"),
    ],
)
def test_bad_arguments(cli, arguments, phrase):
    run = cli(*arguments.split())
    assert run.status == 2
    assert phrase in run.err


def test_a_rounded_load_can_be_scaled(cli, write):
    run = cli("derive", write(PAIR + "load = [0.333, 0.666]"), "--scale-load", "--format", "json")
    assert json.loads(run.out)["load"] == ["1/3", "2/3"]


def test_a_limit_can_be_changed(cli):
    assert cli("derive", "switch-2x2", "--limit", "equations=5").status == 2
    assert cli("derive", "switch-2x2", "--limit", "equations=6").status == 0


def test_a_failure_leaves_files_alone(cli, write):
    model, report = write(HALF), write("earlier", "report.txt")
    assert cli("derive", model, "-o", model).status == 2
    assert cli("derive", model, "--moment", "0", "-o", report).status == 2
    assert (model.read_text(), report.read_text()) == (HALF, "earlier")
