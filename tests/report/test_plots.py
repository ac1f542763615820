import numpy
import pytest
from reference import TABLE, UNEQUAL

import driftwork as dw
from driftwork.laws.closure import Galerkin


@pytest.mark.parametrize(
    ("name", "titles"),
    [
        ("ad-hoc", ["capacity region", "projection H"]),
        ("three-queue", ["capacity region", "projection H"]),
        ("fading", ["capacity region", "conflict graph", "projection H"]),
        ("downlink-p", ["capacity region", "conflict graph", "projection H"]),
        ("switch-3x3", ["projection H"]),
    ],
)
def test_panels_of_a_derivation(name, titles):
    figure = dw.derive(name).plot()
    assert [axes.get_title() for axes in figure.axes] == titles
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_the_region_has_the_schedules_as_corners():
    corners = dw.derive("ad-hoc").plot().axes[0].patches[0].get_xy()
    assert {tuple(abs(x)) for x in corners.round(3)} == {(0, 0), (1, 0), (0, 1), (0.667, 0.667)}


def test_bounds_against_order():
    upper, lower, solved = dw.bounds(UNEQUAL, "q1", 4).plot().axes[0].lines
    assert (upper.get_ydata()[0], lower.get_ydata()[0]) == (19 / 32, 0)
    assert lower.get_ydata()[-1] < solved.get_ydata()[0] < upper.get_ydata()[-1]


def test_the_closures_density_integrates_to_its_mean():
    result = dw.solve(TABLE["N-system"][0], method="closure")
    steps = numpy.stack(numpy.meshgrid(*[numpy.arange(0.005, 4, 0.01)] * 2), axis=-1)
    points = steps @ numpy.array([[1, 1], [0, 1]])
    weights = Galerkin(result.model.limit).density(result.whole.source.eta, result.degree, points) * 1e-4
    assert (weights.sum(), (weights * points[..., 0]).sum()) == pytest.approx((1, 0.22073), rel=2e-3)


@pytest.mark.parametrize(
    ("command", "suffix", "start"),
    [
        ("solve ad-hoc --set sigma1=1 --set sigma2=2", "png", b"\x89PNG"),
        ("solve n-system --set sigma1=1 --set sigma2=2", "pdf", b"%PDF"),
        ("stability aloha-3", "svg", b"<?xml"),
        ("stability aloha-2 --set p1=0.8 --set p2=0.7", "png", b"\x89PNG"),
        ("mean-field aloha-crowd --rates 0.0025", "png", b"\x89PNG"),
        ("bounds tandem q2 --order 2", "png", b"\x89PNG"),
    ],
)
def test_plot_files(cli, tmp_path, command, suffix, start):
    assert cli(*command.split(), "--plot", tmp_path / f"p.{suffix}").status == 0
    assert (tmp_path / f"p.{suffix}").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("command", "phrase"),
    [
        ("derive ad-hoc --plot p.jpg", ".png, .pdf or .svg"),
        ("solve switch-2x2 --plot p.png", "two dimensions"),
        ("solve ad-hoc --plot p.png", "--set"),
        ("derive tandem --plot p.png", "no picture"),
    ],
)
def test_pictures_that_cannot_be_drawn(cli, command, phrase):
    assert phrase in cli(*command.split()).err
