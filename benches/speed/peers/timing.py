"""What all peers share."""

import statistics
import time
from collections.abc import Callable

import numpy as np
import numpy.typing as npt

Frame = npt.NDArray[np.uint8]
Run = Callable[[], object]

TURN_SECONDS = 0.06


def aligned_like(frame: Frame) -> Frame:
    """A frame that starts on a cache line, so that no peer's vectors straddle two."""
    room = np.zeros(frame.size + 64, np.uint8)
    start = -room.ctypes.data % 64
    return room[start : start + frame.size].reshape(frame.shape)


def median_ms(run: Run, prepare: Run = lambda: None) -> float:
    times: list[float] = []
    end = time.perf_counter() + TURN_SECONDS
    while len(times) < 7 or time.perf_counter() < end:
        prepare()
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times)


def check_same(theirs: Frame, ours: Frame) -> None:
    """Halves may round either way, and a near tie may send a few pixels elsewhere."""
    error = np.mean((theirs.astype(np.float64) - ours) ** 2)
    if error > 0.5:
        raise SystemExit(f"The peer computes something else: the mean squared error is {error}")
