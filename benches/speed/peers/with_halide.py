"""Our two simplest filters in Halide, each with the fastest of several schedules."""

import functools
import itertools
from collections.abc import Callable, Iterable

import halide as hl
import numpy as np
from timing import Frame, Run, aligned_like, check_same, median_ms

# The result, and the stages before it.
Stages = tuple[hl.Func, list[hl.Func]]
x, y, strip = hl.Var("x"), hl.Var("y"), hl.Var("strip")


def sharpen(source: hl.Buffer) -> Stages:
    u, out = hl.Func(), hl.Func()
    u[x, y] = hl.i16(hl.BoundaryConditions.repeat_edge(source)[x, y])
    high_pass = 4 * u[x, y] - u[x - 1, y] - u[x + 1, y] - u[x, y - 1] - u[x, y + 1]
    out[x, y] = hl.u8_sat(u[x, y] + ((high_pass + 2) >> 2))
    return out, []


def quarter_laplacian(source: hl.Buffer) -> Stages:
    stages = [hl.Func()]
    stages[0][x, y] = hl.i16(hl.BoundaryConditions.repeat_edge(source)[x, y]) << 5
    for _ in range(10):
        u, after = stages[-1], hl.Func()
        a, b, c, d = (
            u[x + i, y] + u[x, y + j] + u[x + i, y + j] - 3 * u[x, y]
            for j, i in itertools.product((-1, 1), repeat=2)
        )
        least = nearer_zero(nearer_zero(a, b), nearer_zero(c, d))
        after[x, y] = u[x, y] + hl.i16((hl.i32(least) * 10923 + 16384) >> 15)
        stages.append(after)
    out = hl.Func()
    out[x, y] = hl.u8_sat((stages[-1][x, y] + 16) >> 5)
    return out, stages


def nearer_zero(a: hl.Expr, b: hl.Expr) -> hl.Expr:
    return hl.select(hl.abs(b) < hl.abs(a), b, a)


def fastest(
    define: Callable[[hl.Buffer], Stages],
    schedules: Iterable[tuple[int, int]],
    frame: Frame,
    ours: Frame,
) -> Run:
    """A schedule is the lanes of a vector, and the rows of a strip down which stages slide."""
    result, runs = aligned_like(frame), []
    for lanes, rows in schedules:
        out, stages = define(hl.Buffer(frame))
        out.split(y, strip, y, rows).vectorize(x, lanes)
        for stage in stages:
            stage.store_at(out, strip).compute_at(out, y).vectorize(x, lanes)
        runs.append(functools.partial(out.compile_to_callable([]), hl.Buffer(result)))
        runs[-1]()
        # Its stages repeat the input's edge, and ours each their own.
        edge = len(stages)
        inside = np.s_[edge : frame.shape[0] - edge, edge : frame.shape[1] - edge]
        check_same(result[inside], ours[inside])
    best = min(runs, key=median_ms)
    return lambda: (best(), result)


def sharpener(frame: Frame, ours: Frame) -> Run:
    return fastest(sharpen, [(lanes, 8) for lanes in (16, 32, 64, 128)], frame, ours)


def smoother(frame: Frame, ours: Frame) -> Run:
    schedules = itertools.product((16, 32, 64), (frame.shape[0] // 4, frame.shape[0]))
    return fastest(quarter_laplacian, schedules, frame, ours)
