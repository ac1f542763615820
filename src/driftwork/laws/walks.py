"""The compiled walks of Monte Carlo, written in their heights above the facets.

Each height has variance 1 in a unit of time, and the first d of them are coordinates. Arithmetic is in single
precision, for the vector units, and sums move to double precision every few steps. ``simulation.motion`` says why
facets are shifted.
"""

from typing import NamedTuple

import numpy
from numpy import float32, uint64
from scipy import linalg

from driftwork.exact.floats import Array, floats
from driftwork.jit import jit
from driftwork.limit.value import Limit
from driftwork.simulation.draws import normals
from driftwork.simulation.motion import SIEGMUND, lemke

BLOCK = 64  # steps
FINER = 4  # steps of a fine walk for one of its coarse companion
_SWEEPS = 100


class Cone(NamedTuple):
    """Heights move by ``drift`` and by unit normals times ``noise``. A unit of push k adds ``effects[k]``."""

    drift: Array
    noise: Array
    effects: Array
    noisy: Array  # 1 for a facet with noise across it
    spanning: Array  # all heights, from the first d
    queues: Array  # the queues, from those


def cone_of(limit: Limit) -> tuple[Cone, float]:
    """Also the unit of the queues. The unit of time is that of the quickest facet."""
    size, speed = max(x.number for row in limit.covariance for x in row), max(map(abs, limit.drift))
    covariance, drift = (
        floats([[x.number / size for x in row] for row in limit.covariance]),
        floats([x / speed for x in limit.drift]),
    )
    forms, pushes = floats([f.form for f in limit.facets]), floats([f.push for f in limit.facets])
    forms /= numpy.linalg.norm(forms, axis=1)[:, None]
    deviations = numpy.einsum("ki,ij,kj->k", forms, covariance, forms).clip(0) ** 0.5
    noisy = deviations > 1e-7
    forms /= numpy.where(noisy, deviations, 1)[:, None]
    order = linalg.qr(forms.T / numpy.linalg.norm(forms, axis=1), pivoting=True)[2]
    forms, pushes, noisy, d = forms[order], pushes[order], noisy[order], limit.dimension
    pushes /= (forms * pushes).sum(axis=1)[:, None]
    quickest = abs(numpy.linalg.pinv(pushes.T) @ drift).max()
    values, vectors = numpy.linalg.eigh(covariance)
    noise = numpy.pad((forms @ vectors * values.clip(0) ** 0.5).T, ((0, -d % 4), (0, 0)))
    back = numpy.linalg.inv(forms[:d])
    tables = (-forms @ drift / quickest, noise, pushes @ forms.T, noisy, forms @ back)
    single = (numpy.ascontiguousarray(x, float32) for x in tables[:4])
    return Cone(*single, tables[4], floats(limit.embedding) @ back), float(size / speed) / quickest  # type: ignore[call-arg]


@jit(inline="always")
def _four_normals(seed: uint64, table: Array, scale: float32) -> tuple[float32, float32, float32, float32]:
    """From SplitMix64 (Steele, Lea and Flood)."""
    z = (seed ^ (seed >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    z, mask = z ^ (z >> uint64(31)), uint64(2**14 - 1)
    a, b, c, d = (
        table[z & mask],
        table[(z >> uint64(16)) & mask],
        table[(z >> uint64(32)) & mask],
        table[z >> uint64(50)],
    )
    return a * scale, b * scale, c * scale, d * scale


@jit(nogil=True, fastmath={"reassoc", "contract"})
def _walk(cone: Cone, table: Array, walks: Array, seeds: Array, step: float, blocks: int, sums: Array) -> int:
    """Runs one walk, or a coarse and a fine one on the same noise. Gives the number of corrections that pushing took.

    For each batch, ``sums`` has two matrices whose last rows are for the factor 1. They sum heights times heights for
    each walk. With one walk, the second sums heights times noise, less the change of their product: its mean is 0.
    """
    drift, noise, effects, noisy, spanning, _ = cone
    (count, d), pair, seed, work = spanning.shape, len(walks), seeds[0], 0
    y, kicks, floor = (
        numpy.zeros((pair, count), float32),
        numpy.zeros((2, count), float32),
        numpy.zeros((pair, count), float32),
    )
    part = numpy.zeros((2, d + 1, d), float32)
    active, amounts, applied, heights = (
        numpy.zeros(2 * count + 1, numpy.uint64),
        numpy.zeros(count),
        numpy.zeros(count),
        numpy.zeros(count),
    )
    fine = FINER if pair > 1 else 1
    scale = float32((step / fine) ** 0.5)
    for w in range(pair):
        for k in range(count):
            floor[w, k] = SIEGMUND * noisy[k] * (step / FINER**w) ** 0.5
    for batch in range(len(sums)):
        for i in range(d + 1 if pair == 1 else 0):
            for j in range(d):
                sums[batch, 1, i, j] += walks[0, j] * (walks[0, i] / 2 if i < d else 1)
        for _ in range(blocks):
            for w in range(pair):
                for k in range(count):
                    height = 0.0
                    for i in range(d):
                        height += spanning[k, i] * walks[w, i]
                    y[w, k] = height
            for now in range(BLOCK * (fine + pair - 1)):
                w = int(pair > 1 and now % (fine + 1) < fine)
                if w == pair - 1:
                    for k in range(count):
                        kicks[w, k] = 0
                    for i in range(0, len(noise), 4):
                        seed += uint64(0x9E3779B97F4A7C15)
                        a, b, c, e = _four_normals(seed, table, scale)
                        for k in range(count):
                            kicks[w, k] += (
                                a * noise[i, k] + b * noise[i + 1, k] + c * noise[i + 2, k] + e * noise[i + 3, k]
                            )
                    for k in range(count * w):
                        kicks[0, k] = kicks[1, k] + (kicks[0, k] if now % (fine + 1) else float32(0))
                for i in range(d + 1 if pair == 1 else 0):
                    a = y[0, i] if i < d else float32(1)
                    for j in range(d):
                        part[1, i, j] += a * kicks[0, j]
                length = float32(step / fine if w else step)
                slack, outside, n = float32(1e-3) * scale, 0, 0
                for k in range(count):
                    y[w, k] += kicks[w, k] + length * drift[k]
                    outside += y[w, k] < floor[w, k] - 2 * slack
                # The pushes are found among the facets that have been crossed, and then applied to all heights.
                while outside and n < count:
                    before = n
                    for k in range(count):
                        active[n] = k
                        n += y[w, k] < floor[w, k] - 2 * slack
                    n = min(n, count)
                    for p in range(n):
                        heights[p] = y[w, active[p]] - floor[w, active[p]]
                        applied[p] = amounts[p] = amounts[p] if p < before else 0
                    moved = 0.0
                    for _ in range(_SWEEPS):
                        moved = 0.0
                        for p in range(n):
                            change = -min(heights[p], amounts[p])
                            amounts[p] += change
                            moved += abs(change)
                            for q in range(n):
                                heights[q] += change * effects[active[p], active[q]]
                        work += n * (n + 4)
                        if moved < slack or n == 1 or moved > 1e4:
                            break
                    if moved > 30 * slack and n > 1 and count == d:  # with more facets the pushes are normals
                        local = numpy.zeros((n, n))
                        for p in range(n * n):
                            local[p // n, p % n] = effects[active[p // n], active[p % n]]
                        lemke(heights[:n], local, amounts[:n])
                        work += 10 * n**3
                    for p in range(n):
                        a, row = float32(amounts[p] - applied[p]), active[p]
                        for k in range(count):
                            y[w, k] += a * effects[row, k]
                    work, outside = work + count * (2 + n // 4), 0
                    for k in range(count):
                        outside += y[w, k] < floor[w, k] - 2 * slack
                if w == 0 and now % 4 == 0:
                    for v in range(pair):
                        for i in range(d + 1):
                            a = y[v, i] if i < d else float32(1)
                            for j in range(d):
                                part[v, i, j] += a * y[v, j]
            for v in range(2):
                for i in range(d + 1):
                    for j in range(d):
                        sums[batch, v, i, j] += part[v, i, j]
                        part[v, i, j] = 0
            for w in range(pair):
                for i in range(d):
                    walks[w, i] = y[w, i]
        for i in range(d + 1 if pair == 1 else 0):
            for j in range(d):
                sums[batch, 1, i, j] -= walks[0, j] * (walks[0, i] / 2 if i < d else 1)
    seeds[0] = seed
    return work


class Replica(NamedTuple):
    walks: Array
    seeds: Array


class Stretch(NamedTuple):
    """What one replica did. ``values`` sums the batches' means of the heights' products, or their fine less coarse."""

    replica: Replica
    seconds: float  # as estimated from the work, so the same on every machine
    crowding: float  # the work of pushing, against that of stepping
    values: Array
    controls: Array
    gram: Array  # controls times controls and values, over the batches


def packed(matrices: Array) -> Array:
    """The last row, and the upper triangle of the symmetric part of the rest."""
    upper = numpy.triu_indices(matrices.shape[-1])
    return numpy.concatenate([matrices[..., -1, :], (matrices[..., *upper] + matrices[..., *upper[::-1]]) / 2], axis=-1)


def stretch(cone: Cone, step: float, batches: int, blocks: int, controlled: bool, start: Replica) -> Stretch:
    replica, (count, d) = Replica(start.walks.copy(), start.seeds.copy()), cone.spanning.shape
    sums, pair = numpy.zeros((batches, 2, d + 1, d)), len(replica.walks)
    work = _walk(cone, normals("float32"), *replica, step, blocks, sums)
    each = 30 + count * (0.5 + d / 10) + 3 * d + d * d / 5
    stepping = batches * blocks * BLOCK * each * (1 if pair == 1 else FINER)
    first, second = packed(sums).transpose(1, 0, 2) / (blocks * BLOCK / 4)
    values = first if pair == 1 else second - first
    controls = second[:, : second.shape[1] * controlled] if d <= 40 else second[:, :0]
    centred = numpy.hstack([controls, values - values.mean(axis=0)]) if controls.size else controls
    return Stretch(
        replica,
        1e-9 * (0.6 * work + stepping),
        work / stepping,
        values.sum(axis=0),
        controls.sum(axis=0),
        controls.T @ centred,
    )
