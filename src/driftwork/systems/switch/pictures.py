"""The capacity region with the load and the cone, the conflict graph, and the projection matrix."""

from typing import Any

import networkx
import numpy
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from scipy import spatial

from driftwork.document.blocks import printable
from driftwork.document.figures import panels
from driftwork.exact.floats import Array, floats
from driftwork.systems.switch.geometry import Geometry, analyse


def picture(geometry: Geometry) -> Figure:
    if geometry.model.structural:
        geometry = analyse(geometry.model.at_typical())
    live = [i for i, rate in enumerate(geometry.load) if rate]
    region, graph = len(live) in (2, 3), geometry.model.conflicts is not None
    figure, places = panels(1 + region + graph, geometry.model.title)
    if region:
        _region(figure.add_subplot(places.pop(0), projection="3d" if len(live) == 3 else None), geometry, live)
    if graph:
        _graph(figure.add_subplot(places.pop(0), title="conflict graph"), geometry)
    _projection(figure.add_subplot(places.pop(0), title="projection H"), geometry)
    return figure


def _ordered(points: Array) -> Array:
    """The corners of a flat convex polygon, in turn."""
    centred = points - points.mean(axis=0)
    flat = centred @ numpy.linalg.svd(centred)[2][:2].T
    return points[numpy.argsort(numpy.arctan2(flat[:, 1], flat[:, 0]))]


def _region(axes: Any, geometry: Geometry, live: list[int]) -> None:
    size, load = len(live), floats(geometry.load)[live]
    planes = floats([[*(normal[i] for i in live), -bound] for normal, bound in geometry.region])
    planes = numpy.vstack([planes[planes[:, :-1].any(axis=1)], -numpy.eye(size, size + 1)])
    corners = spatial.HalfspaceIntersection(planes, load / 2).intersections
    rays = floats([geometry.model.weighted(ray, -1) for ray in geometry.rays])[:, live]
    tips = load + 0.45 * corners.max() * rays / numpy.linalg.norm(rays, axis=1)[:, None]
    blue, orange = {"facecolor": "C0", "edgecolor": "C0", "alpha": 0.2}, {"facecolor": "C1", "alpha": 0.35}
    if size == 2:
        axes.fill(*_ordered(corners).T, **blue)
        axes.fill(*numpy.vstack([load, tips]).T, **orange)
    else:
        faces = [corners[abs(corners @ p[:-1] + p[-1]) < 1e-9 * abs(p).max() * corners.max()] for p in planes]
        axes.add_collection3d(Poly3DCollection([_ordered(face) for face in faces if len(face) > 2], **blue))
        sides = (
            [geometry.limit.rays_on(facet) for facet in geometry.limit.facets]
            if geometry.limit.dimension == 3
            else [range(len(tips))]
        )
        axes.add_collection3d(Poly3DCollection([numpy.vstack([load, tips[list(side)]]) for side in sides], **orange))
        axes.view_init(20, -25)
        axes.locator_params(nbins=4)
    for k, tip in enumerate(tips):
        axes.plot(*numpy.array([load, tip]).T, color="C1", label=None if k else "cone, from the load")
    axes.plot(*load[:, None], "ko", label="load")
    top = 1.05 * max(corners.max(), tips.max())
    for name, i in zip("xyz", live, strict=False):
        axes.set(**{f"{name}label": f"rate {i + 1}", f"{name}lim": (0, top)})
    axes.set(title="capacity region", aspect="equal")
    axes.legend(fontsize="small", loc="upper right")


def _graph(axes: Any, geometry: Geometry) -> None:
    model = geometry.model
    graph = networkx.empty_graph(model.size)
    graph.add_edges_from(model.conflicts or ())
    places = (
        networkx.kamada_kawai_layout if model.size > 4 and networkx.is_connected(graph) else networkx.circular_layout
    )(graph)
    networkx.draw(graph, places, axes, node_color="lightsteelblue", node_size=700 if model.size < 15 else 200)
    for i, place in places.items():
        name = printable(model.labels[i]) if model.labels else str(i + 1)
        axes.text(*place, name, ha="center", va="center", parse_math=False, fontsize="small")
    axes.margins(0.15)


def _projection(axes: Any, geometry: Geometry) -> None:
    exact, size = geometry.limit.projection, geometry.model.size
    values = floats(exact)
    top = abs(values).max()
    image = axes.imshow(values, cmap="RdBu_r", vmin=-top, vmax=top, extent=(0.5, size + 0.5, size + 0.5, 0.5))
    axes.locator_params(integer=True, min_n_ticks=1)
    if size > 9 or max(len(str(x)) for row in exact for x in row) * size > 45:
        axes.figure.colorbar(image, ax=axes, shrink=0.8)
        return
    for (i, j), value in numpy.ndenumerate(values):
        colour = "white" if abs(value) > 0.6 * top else "black"
        axes.text(j + 1, i + 1, str(exact[i][j]), ha="center", va="center", color=colour, fontsize="small")
