"""The drift equations of the N x N switch, as one would script them on SymPy's Matrix and expand.

It shares no code with driftwork, so it is both the yardstick for speed and an independent test.
"""

from itertools import combinations_with_replacement

import sympy


def switch_equations(ports):
    """The projection, and each monomial's ({unknown: coefficient}, constant) in driftwork's spelling."""
    size = ports * ports
    rows = [[int(k // ports == i) for k in range(size)] for i in range(ports)]
    columns = [[int(k % ports == j) for k in range(size)] for j in range(ports - 1)]
    normals = sympy.Matrix(rows + columns).T
    projection = normals * (normals.T * normals).inv() * normals.T
    coordinates = list(projection.rref()[1])
    q = sympy.symbols(f"q1:{size + 1}")
    u = sympy.symbols(f"u1:{size + 1}")
    variances = sympy.diag(*[sigma**2 for sigma in sympy.symbols(f"sigma1:{size + 1}")])
    covariance = (projection[coordinates, :] * variances * projection[:, coordinates]).expand()
    queues = normals * normals[coordinates, :].inv() * sympy.Matrix([q[i] for i in coordinates])
    empty = []
    for queue in queues:
        first = next(q[i] for i in coordinates if queue.has(q[i]))
        empty.append({first: sympy.expand(first - queue / queue.coeff(first))})
    equations = {}
    for a, b in combinations_with_replacement(range(len(coordinates)), 2):
        i, j = coordinates[a], coordinates[b]
        interior = (q[i] + q[j]) / ports
        boundary = sum(u[k] * (projection[i, k] * q[j] + projection[j, k] * q[i]).subs(empty[k]) for k in range(size))
        scale = interior.coeff(q[i])
        terms = sympy.expand((interior - boundary) / scale).as_coefficients_dict()
        coefficients = {(f"eps*E[{term}]" if term.is_Symbol else f"E[{term}]"): x for term, x in terms.items()}
        equations[q[i] * q[j]] = coefficients, sympy.expand(covariance[a, b] / scale)
    return projection, equations
