"""Times one OpenCV or polanalyser filter on a raw GRAY8 frame, on one thread.

Usage: peers.py NAME FILE WIDTH HEIGHT. Prints the median milliseconds per frame.
"""

import statistics
import sys
import time
from collections.abc import Callable

import cv2
import numpy as np
import numpy.typing as npt
import polanalyser

Frame = npt.NDArray[np.uint8]


def peers(frame: Frame) -> dict[str, Callable[[], object]]:
    """Each peer with the settings of the element that it stands beside."""
    out, blurred = np.empty_like(frame), np.empty_like(frame)
    sharpen = np.array([[0, -1, 0], [-1, 8, -1], [0, -1, 0]], np.float32) / 4
    y, x = np.mgrid[-8:9, -8:9]
    disc = (x * x + y * y <= 8 * 8).astype(np.float32)
    disc /= disc.sum()
    clahe = cv2.createCLAHE(2.0, (8, 8))

    def unsharp() -> object:
        cv2.GaussianBlur(frame, (7, 7), 1.0, dst=blurred)
        return cv2.addWeighted(frame, 1.25, blurred, -0.25, 0, dst=out)

    def dolp() -> object:
        angles = polanalyser.demosaicing(frame, polanalyser.COLOR_PolarMono)
        stokes = polanalyser.calcLinearStokes(angles, np.deg2rad([0, 45, 90, 135]))
        return polanalyser.cvtStokesToDoLP(stokes)

    return {
        "filter2D 3x3": lambda: cv2.filter2D(frame, -1, sharpen, dst=out),
        "filter2D disc": lambda: cv2.filter2D(frame, -1, disc, dst=out),
        "GaussianBlur + addWeighted": unsharp,
        "guidedFilter": lambda: cv2.ximgproc.guidedFilter(frame, frame, 4, 0.002 * 255**2, dst=out),
        "bilateralFilter d=5": lambda: cv2.bilateralFilter(frame, 5, 20, 1.5, dst=out),
        "bilateralFilter d=7": lambda: cv2.bilateralFilter(frame, 7, 20, 1.5, dst=out),
        "CLAHE": lambda: clahe.apply(frame, out),
        "DoLP": dolp,
    }


def main() -> None:
    name, path, width, height = sys.argv[1:]
    cv2.setNumThreads(1)
    run = peers(np.fromfile(path, np.uint8).reshape(int(height), int(width)))[name]
    run()
    times: list[float] = []
    while len(times) < 7 or sum(times) < 0.5:
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    print(1000 * statistics.median(times))


if __name__ == "__main__":
    main()
