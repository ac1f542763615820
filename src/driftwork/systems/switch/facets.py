"""The facets of the collapse cone, and the service that is lost on each."""

from collections.abc import Sequence
from dataclasses import replace

from driftwork.exact.cones import Cone, incidence, maximal_sets, members
from driftwork.exact.linalg import ZERO, IntVector, Vector, matrix, primitive, rows_of
from driftwork.exact.ratios import proportion
from driftwork.limit.span import Span
from driftwork.limit.value import Corners, Facet
from driftwork.systems.switch.model import Crossbar, Service
from driftwork.systems.switch.region import Face


def find_facets(
    service: Service, load: Vector, face: Face, rays: Sequence[Vector], span: Span
) -> tuple[tuple[Facet, ...], Corners]:
    """``rays`` are in coordinates. Facets where a queue is empty come first, in the order of the queues."""
    embedding, queue_forms = span.embedding, rows_of(span.embedding)
    paired = span.projector.transpose() * span.metric  # takes a step of the queues to the form <W step, x>
    if face.losses is None:
        candidates = Cone(rays).rays
    else:
        losses = matrix([loss for loss, _, _ in face.losses], len(load))
        candidates = [primitive(row) for row in (*rows_of(losses * paired), *queue_forms)]
    masks = incidence(candidates, rays)
    whole = (1 << len(rays)) - 1
    queue_masks = incidence([primitive(row) for row in queue_forms], rays)
    form_of = dict(zip(masks, candidates, strict=True))
    lifting = embedding * span.inverse_metric
    found = []
    for mask in maximal_sets(mask for mask in masks if mask != whole):
        empty = [i for i, other in enumerate(queue_masks) if other == mask]
        if empty:
            form = queue_forms[empty[0]]
        else:
            column = matrix([form_of[mask]]).transpose()
            normal = primitive((lifting * column).entries())
            form = rows_of(matrix([normal]) * paired)[0]
        order = (0, empty[0]) if empty else (1, *(-x for x in normal))
        found.append((order, mask, form, empty))
    facets = []
    for number, (_, mask, form, empty) in enumerate(sorted(found), 1):
        if not empty:
            withheld = True
        elif isinstance(service, Crossbar):
            withheld = _matching_loses(service, load, face.rays, mask)
        else:
            tied = zip(face.losses or (), masks, strict=False)
            withheld = any(other == mask and _is_maximal(options, k) for (_, options, k), other in tied)
        facet = emptying(span, queue_forms, empty) if empty else Facet(f"y{number}", form, span.normal(form))
        facets.append(replace(facet, withheld=withheld))
    lossy, known = set(queue_masks), {whole, *(mask for _, mask, _, _ in found)}
    if not isinstance(service, Crossbar):  # one lossy face settles it, and the origin is tried last
        ties = sorted(zip(face.losses or (), masks, strict=False), key=lambda pair: not pair[1])
        lossy.add(next((mask for (_, among, k), mask in ties if mask not in known and _is_maximal(among, k)), whole))
    elif not (service.inputs == service.outputs == len(rays) / 2 and all(load)):
        lossy |= {0, (first := min(found)[1]) & -first}  # a matching may leave out several tight ports
    lossy -= known
    return tuple(facets), "faces" if any(lossy) else "origin" if lossy else "none"


def emptying(span: Span, forms: Sequence[Vector], empty: Sequence[int]) -> Facet:
    """The facet where these queues are empty. ``forms`` are the queues in coordinates. Queue j pushes by H e_j."""
    first, pushes = empty[0], [tuple(span.projector[k, i] for k in range(len(forms[i]))) for i in empty]
    return Facet(
        f"u{first + 1}",
        forms[first],
        pushes[0],
        tuple((i + 1, proportion(push, pushes[0])) for i, push in zip(empty, pushes, strict=True)),
    )


def _is_maximal(options: Sequence[Vector], k: int) -> bool:
    return not any(
        other != options[k] and all(a >= b for a, b in zip(other, options[k], strict=True)) for other in options
    )


def _matching_loses(crossbar: Crossbar, load: Vector, rays: Sequence[IntVector], mask: int) -> bool:
    """Whether some maximal matching serves every tight port on the facet and leaves out one off it.

    A maximal matching leaves a port out only if it serves all that port's neighbours.
    """
    inputs, outputs = crossbar.inputs, crossbar.outputs

    def ends(queue: int) -> set[int]:
        return {queue // outputs, inputs + queue % outputs}

    def port(ray: IntVector) -> int:
        return min(set.intersection(*(ends(i) for i, x in enumerate(ray) if x)))

    for k, ray in enumerate(rays):
        if mask >> k & 1:
            continue
        idle = port(ray)
        needed = {end for i, x in enumerate(ray) if x for end in ends(i)} - {idle}
        if len(needed) >= (inputs if idle < inputs else outputs):
            continue
        from scipy.optimize import linear_sum_assignment

        needed |= {port(rays[j]) for j in members(mask)}
        gain = [len(ends(i) & needed) if x != ZERO and idle not in ends(i) else 0 for i, x in enumerate(load)]
        rows, columns = linear_sum_assignment([gain[i * outputs : (i + 1) * outputs] for i in range(inputs)], True)
        if sum(gain[i * outputs + j] for i, j in zip(rows, columns, strict=True)) == len(needed):
            return True
    return False
