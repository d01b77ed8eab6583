"""What all peers share."""

import statistics
import time
from collections.abc import Callable

import numpy as np
import numpy.typing as npt

Frame = npt.NDArray[np.uint8]
Run = Callable[[], object]


def median_ms(run: Run, seconds: float = 0.4) -> float:
    run()
    times: list[float] = []
    while len(times) < 7 or sum(times) < seconds:
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times)


def check_same(theirs: Frame, ours: Frame) -> None:
    """Halves may round either way, and a near tie may send a few pixels elsewhere."""
    error = np.mean((theirs.astype(np.float64) - ours) ** 2)
    if error > 0.5:
        raise SystemExit(f"The peer computes something else: the mean squared error is {error}")
