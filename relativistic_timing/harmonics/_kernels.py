"""The compiled loops: a series at points, and its integral along straight segments.

``_ladder`` defines the harmonics I_l^m, and docs/multipoles.rst derives the integral. Lengths
are in units of the reference radius. Samples are sorted by degree and taken eight at a time, so
most variables here are the lanes of ``_numerics.lanes``.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np

from .._numerics.arrays import Array, Indices, largest
from .._numerics.compiled import filler
from .._numerics.lanes import WIDTH, flushed, get, lanes, put, scratch

# sin^m θ underflows long before the functions grown from it stop mattering. Carried with this
# factor, every value that matters is in range up to degree 3000.
SCALE = 2.0**850

# The rows that describe a point: 1/r, cos θ, sin θ, cos φ and sin φ.
INVERSE, COS, SIN, COS_TURN, SIN_TURN = range(5)


def _groups(degrees: Indices) -> Indices:
    """The samples in order of degree, eight a row. The last one fills up the last row."""
    groups = np.empty((-(-len(degrees) // WIDTH), WIDTH), dtype=np.int64)
    order = degrees.astype(np.int16).argsort(kind="stable")
    groups[-1], groups.ravel()[: len(order)] = order[-1], order
    return groups


@lru_cache(maxsize=64)
def _roots(top: int) -> Array:
    """√j and 1/√j, of which every coefficient of the recurrences is a product."""
    roots = np.sqrt(np.arange(2 * top + 4))
    return np.array([roots, np.r_[0, 1 / roots[1:]]])


def _describe(vectors: Array, i: int, point: Array, lane: int) -> None:
    """On the axis, the longitude is taken as zero."""
    x, y, z = vectors[i, 0], vectors[i, 1], vectors[i, 2]
    axial, inverse = math.sqrt(x * x + y * y), 1 / math.sqrt(x * x + y * y + z * z)
    point[INVERSE, lane], point[COS, lane], point[SIN, lane] = inverse, z * inverse, axial * inverse
    point[COS_TURN, lane], point[SIN_TURN, lane] = (x / axial, y / axial) if axial else (1.0, 0.0)


def _begin(point: Array, top: int, work: Array) -> None:
    """Row 4m of ``work`` is cos mφ, the next sin mφ, and the next two P_l^m for even and odd l."""
    cos, sin = lanes(1.0), lanes(0.0)
    cos_turn, sin_turn = get(point, COS_TURN), get(point, SIN_TURN)
    for m in range(top + 1):
        put(work, 4 * m, cos)
        put(work, 4 * m + 1, sin)
        put(work, 4 * m + 2, 0.0)
        put(work, 4 * m + 3, 0.0)
        cos, sin = cos * cos_turn - sin * sin_turn, sin * cos_turn + cos * sin_turn


def _advance(n: int, point: Array, roots: Array, work: Array) -> int:
    """Overwrite degree n − 2 of the scaled Legendre functions with degree n; return its row."""
    new, last, cos = 2 + n % 2, 3 - n % 2, (2 * n - 1) * get(point, COS)
    for m in range(n):
        older = roots[0, n - 1 - m] * roots[0, n - 1 + m] * get(work, 4 * m + new)
        share = roots[1, n - m] * roots[1, n + m]
        put(work, 4 * m + new, (cos * get(work, 4 * m + last) - older) * share)
    if n:
        sectoral = -math.sqrt(1 - 0.5 / n) * get(point, SIN) * get(work, 4 * n - 4 + last)
        put(work, 4 * n + new, flushed(sectoral))
    else:
        put(work, new, SCALE)
    return new


def _collect(row: int, degree: int, columns: int, value: Any, kept: Array, sums: Array) -> None:
    """Add one degree of a series to its column, in the lanes that reach that degree."""
    if degree >= 0:
        row = row * columns + (degree if degree < columns else columns - 1)
        put(sums, row, get(sums, row) + value * get(kept, degree))


def _mark(degrees: Indices, group: Indices, kept: Array) -> int:
    """Note which degrees each lane keeps, and return the highest."""
    top = degrees[group[WIDTH - 1]]
    for degree in range(top + 2):
        for lane in range(WIDTH):
            kept[degree, lane] = 1.0 if degree <= degrees[group[lane]] else 0.0
    return top


def evaluate(table: Array, raised: int, points: Array, degrees: Indices, columns: int) -> Array:
    """Each series of ``table`` at the points, as [series, column, sample].

    The series are ``raised`` in degree.
    """
    rows, out = int(largest(degrees)) + 2, np.empty((table.shape[1], columns, len(degrees)))
    room = scratch(4, max(4 * rows, table.shape[1] * columns))
    _evaluate(table, raised, points, degrees, _groups(degrees), _roots(rows), room, out)
    return out


@filler
def _evaluate(
    table: Array,
    raised: int,
    points: Array,
    degrees: Indices,
    groups: Indices,
    roots: Array,
    room: Array,
    out: Array,
) -> None:
    point, work, kept, sums = room[0], room[1], room[2], room[3]
    series, columns = out.shape[0], out.shape[1]
    for index in range(len(groups)):
        group = groups[index]
        top, radial = _mark(degrees, group, kept) + raised, lanes(1.0)
        for lane in range(WIDTH):
            _describe(points, group[lane], point, lane)
        for row in range(series * columns):
            put(sums, row, 0.0)
        _begin(point, top, work)
        for n in range(top + 1):
            new, radial = _advance(n, point, roots, work), radial * get(point, INVERSE)
            for k in range(series):
                total, first = lanes(0.0), n * (n + 1) // 2
                for m in range(n + 1):
                    c, s = table[first + m, k, 0], table[first + m, k, 1]
                    wave = c * get(work, 4 * m) + s * get(work, 4 * m + 1)
                    total += get(work, 4 * m + new) * wave
                _collect(k, n - raised, columns, total * (1 / SCALE) * radial, kept, sums)
        for k in range(series):
            for column in range(columns):
                for lane in range(WIDTH):
                    out[k, column, group[lane]] = sums[k * columns + column, lane]


def _radial_integrals(square: float, start: float, end: float, top: int, out: Array) -> None:
    """Fill in G_n = ∫ r^−(2n+1) ds from ``start`` to ``end``, where r² = ``square`` + s² ≥ 1.

    They obey (2n−1) square G_n = [s r^(1−2n)] + (2n−2) G_(n−1). Upwards this multiplies errors
    by 1/square a step, so it is used only for a square near 1. Downwards it divides them by as
    much, and starts from zero high enough for that error to die out.
    """
    fall_start, fall_end = 1 / (square + start * start), 1 / (square + end * end)
    start, end = start * math.sqrt(fall_start), end * math.sqrt(fall_end)
    loss = -math.log(square + 1e-300)
    highest = top if loss * top < 2 else top + 2 + int(38 / loss)
    for n in range(1, highest + 1):
        out[n] = end - start
        start = start * fall_start if abs(start) > 1e-250 else 0.0
        end = end * fall_end if abs(end) > 1e-250 else 0.0
    integral = 0.0
    if highest == top:
        for n in range(1, top + 1):
            integral = (out[n] + (2 * n - 2) * integral) / ((2 * n - 1) * square)
            out[n] = integral
    else:
        for n in range(highest, 1, -1):
            share = 1 / (2 * n - 2)
            out[n], integral = integral, ((2 * n - 1) * square * share) * integral - out[n] * share
        out[1] = integral


def _sectoral_integrals(x: float, y: float, radial: Array, top: int, out: Array, lane: int) -> None:
    """The scaled integral of I_n^n in the ray's own axes: row 2n is real, and the next imaginary.

    That harmonic is a constant times (x + iy)^n / r^(2n+1), and x + iy stays fixed on the ray.
    """
    real, imag = SCALE, 0.0
    for n in range(1, top + 1):
        factor = -math.sqrt(1 - 0.5 / n)
        real, imag = factor * (real * x - imag * y), factor * (real * y + imag * x)
        if abs(real) + abs(imag) < 1:
            break
        out[2 * n, lane], out[2 * n + 1, lane] = real * radial[n], imag * radial[n]


def _advance_null_vector(n: int, tilt: Array, roots: Array, null: Array) -> None:
    """Raise v_m = √C(2n, n+m) cos^(n+m)(θ/2) sin^(n−m)(θ/2) to degree n: row 2m, and v_−m the next.

    ``tilt`` has cos²(θ/2) and sin²(θ/2) after the rows of a point.
    """
    put(null, 2 * n, flushed(get(null, 2 * n - 2) * get(tilt, 5)))
    put(null, 2 * n + 1, flushed(get(null, 2 * n - 1) * get(tilt, 6)))
    sin = math.sqrt(n * (n - 0.5)) * get(tilt, SIN)
    for m in range(n):
        growth = sin * (roots[1, n + m] * roots[1, n - m])
        put(null, 2 * m, flushed(get(null, 2 * m) * growth))
        put(null, 2 * m + 1, flushed(get(null, 2 * m + 1) * growth))


def _solve(
    n: int, tilt: Array, roots: Array, a: Array, b: Array, weights: Any, spare: Array, w: Array
) -> None:
    """Find w = (D Dᵀ)⁻¹ ΔI_(n−1), with order m in rows 2m + 2 (real) and 2m + 3 (imaginary).

    That is [(n − k·L)⁻¹ + (n + k·L)⁻¹] ΔI / 2n, and the second part is the first one's mirror
    image. The first is tridiagonal in m, and is eliminated from both ends towards m = 0. The names
    with ``up`` belong to the positive orders, and those with ``down`` to the mirrored negative
    ones.
    """
    cos, half_sin, new = get(tilt, COS), 0.5 * get(tilt, SIN), 2 + (n - 1) % 2
    up = down = up_re = up_im = down_re = down_im = beside = real = imag = lanes(0.0)
    for m in range(n - 1, -1, -1):
        at_a, at_b = weights[0] * get(a, 4 * m + new), weights[1] * get(b, 4 * m + new)
        real = at_b * get(b, 4 * m) - at_a * get(a, 4 * m)
        imag = at_b * get(b, 4 * m + 1) - at_a * get(a, 4 * m + 1)
        if m == 0:
            break
        upper, lower = 1 / (n - m * cos - beside * up), 1 / (n + m * cos - beside * down)
        up_re, up_im = (real + beside * up_re) * upper, (imag + beside * up_im) * upper
        down_re, down_im = (real - beside * down_re) * lower, (imag - beside * down_im) * lower
        beside = half_sin * (roots[0, n - 1 + m] * roots[0, n - m])
        up, down = beside * upper, beside * lower
        put(spare, 6 * m, up)
        put(spare, 6 * m + 1, up_re)
        put(spare, 6 * m + 2, up_im)
        put(spare, 6 * m + 3, down)
        put(spare, 6 * m + 4, down_re)
        put(spare, 6 * m + 5, down_im)

    pivot, share = 1 / (n - beside * (up + down)), 0.5 / n
    up_re, up_im = (
        (real + beside * (up_re - down_re)) * pivot,
        (imag + beside * (up_im + down_im)) * pivot,
    )
    down_re, down_im = up_re, 0.0 - up_im
    for m in range(n):
        if m:
            up, down = get(spare, 6 * m), get(spare, 6 * m + 3)
            up_re, up_im = (
                get(spare, 6 * m + 1) + up * up_re,
                get(spare, 6 * m + 2) + up * up_im,
            )
            down_re = get(spare, 6 * m + 4) - down * down_re
            down_im = get(spare, 6 * m + 5) - down * down_im
        put(w, 2 * m + 2, share * (up_re + down_re))
        put(w, 2 * m + 3, share * (up_im + down_im))
    for row in range(2 * n + 2, 2 * n + 6):
        put(w, row, 0.0)
    put(w, 0, 0.0 - get(w, 4))
    put(w, 1, get(w, 5))


def _integrals(
    n: int,
    tilt: Array,
    roots: Array,
    w: Array,
    null: Array,
    sectoral: Array,
    turns: Array,
    out: Array,
) -> None:
    """∫ I_n^m ds in rows 2m and 2m + 1: Dᵀ w and the sectoral harmonics, turned back about z."""
    cos, half_sin, sign = get(tilt, COS), 0.5 * get(tilt, SIN), 1.0
    amplitude_re, amplitude_im = get(sectoral, 2 * n), get(sectoral, 2 * n + 1)
    for m in range(n + 1):
        level = cos * (roots[0, n - m] * roots[0, n + m])
        up = half_sin * (roots[0, n + m - 1] * roots[0, n + m])
        down = half_sin * (roots[0, abs(n - m - 1)] * roots[0, n - m])
        own, mirrored = get(null, 2 * m), sign * get(null, 2 * m + 1)
        real = up * get(w, 2 * m) - level * get(w, 2 * m + 2) - down * get(w, 2 * m + 4)
        imag = up * get(w, 2 * m + 1) - level * get(w, 2 * m + 3) - down * get(w, 2 * m + 5)
        real, imag = real + amplitude_re * (own + mirrored), imag + amplitude_im * (own - mirrored)
        put(out, 2 * m, real * get(turns, 4 * m) - imag * get(turns, 4 * m + 1))
        put(out, 2 * m + 1, real * get(turns, 4 * m + 1) + imag * get(turns, 4 * m))
        sign = -sign


def _add_degree(
    n: int, table: Array, integrals: Array, scale: Any, columns: int, kept: Array, sums: Array
) -> None:
    """Contract with the seven series: U, its gradient (a degree higher), and its moment."""
    u = x = y = z = about_x = about_y = about_z = lanes(0.0)
    for m in range(n + 1):
        real, imag, at = get(integrals, 2 * m), get(integrals, 2 * m + 1), n * (n + 1) // 2 + m
        u = u + table[at, 0, 0] * real + table[at, 0, 1] * imag
        x = x + table[at, 1, 0] * real + table[at, 1, 1] * imag
        y = y + table[at, 2, 0] * real + table[at, 2, 1] * imag
        z = z + table[at, 3, 0] * real + table[at, 3, 1] * imag
        about_x = about_x + table[at, 4, 0] * real + table[at, 4, 1] * imag
        about_y = about_y + table[at, 5, 0] * real + table[at, 5, 1] * imag
        about_z = about_z + table[at, 6, 0] * real + table[at, 6, 1] * imag
    totals = u, x, y, z, about_x, about_y, about_z
    for k in range(7):
        _collect(k, n - (1 <= k <= 3), columns, totals[k] * (1 / SCALE) * scale, kept, sums)


def integrate(table: Array, rays: tuple[Array, ...], degrees: Indices, columns: int) -> Array:
    """The seven series' integrals from degree 1 up, as [column, sample, series].

    The axes are turned about z so that each ray runs along (sin θ, 0, cos θ), and lengths are
    divided by its least radius. ``rays`` holds vectors: the start; the end; the direction, which is
    not turned; the offset across the ray, and the least radius; and the ends' places along it.
    """
    rows, out = int(largest(degrees)) + 3, np.empty((columns, len(degrees), 7))
    room, radial = scratch(12, max(6 * rows, 7 * columns)), np.empty(21 * rows)
    _integrate(table, rays, degrees, _groups(degrees), _roots(rows), room, radial, out)
    return out


@filler
def _integrate(
    table: Array,
    rays: Any,
    degrees: Indices,
    groups: Indices,
    roots: Array,
    room: Array,
    radial: Array,
    out: Array,
) -> None:
    start, end, tilt, a, b, turns = room[0], room[1], room[2], room[3], room[4], room[5]
    null, sectoral, spare, w, kept, sums = room[6], room[7], room[8], room[9], room[10], room[11]
    offsets, places, columns = rays[3], rays[4], len(out)
    for index in range(len(groups)):
        group = groups[index]
        top = _mark(degrees, group, kept) + 1
        for row in range(2 * top + 2):
            put(sectoral, row, 0.0)
        for row in range(7 * columns):
            put(sums, row, 0.0)
        for lane in range(WIDTH):
            i = group[lane]
            for k in range(3):
                _describe(rays[k], i, room[k], lane)
            cos, sin = tilt[COS, lane], tilt[SIN, lane]
            larger = (1 + abs(cos)) / 2
            smaller = sin * sin / (4 * larger)
            tilt[5, lane], tilt[6, lane] = (larger, smaller) if cos >= 0 else (smaller, larger)
            x, y, tilt[7, lane] = offsets[i, 0], offsets[i, 1], 1 / offsets[i, 2]
            _radial_integrals(x * x + y * y, places[i, 0], places[i, 1], degrees[i] + 1, radial)
            _sectoral_integrals(x, y, radial, degrees[i] + 1, sectoral, lane)
        for k in range(3):
            _begin(room[k], top, room[3 + k])
        put(null, 0, 1.0)
        put(null, 1, 1.0)
        weight_a = weight_b = scale = lanes(1.0)
        for n in range(1, top + 1):
            weight_a = flushed(weight_a * get(start, INVERSE))
            weight_b, scale = flushed(weight_b * get(end, INVERSE)), scale * get(tilt, 7)
            _advance(n - 1, start, roots, a)
            _advance(n - 1, end, roots, b)
            _solve(n, tilt, roots, a, b, (weight_a, weight_b), spare, w)
            _advance_null_vector(n, tilt, roots, null)
            _integrals(n, tilt, roots, w, null, sectoral, turns, spare)
            _add_degree(n, table, spare, scale, columns, kept, sums)
        for column in range(columns):
            for lane in range(WIDTH):
                for k in range(7):
                    out[column, group[lane], k] = sums[k * columns + column, lane]
