"""Times one peer on a raw GRAY8 frame, on one thread.

Usage: main.py NAME FILE WIDTH HEIGHT SWEEP. FILE holds the frame and then our result. For each
line on stdin it takes a turn, and prints its milliseconds per frame. SWEEP is the number of bytes
to read before each frame, which drives that out of the cache.
"""

import sys

import cv2
import numpy as np
import polanalyser
import with_halide
import with_ipp
from timing import Frame, Run, aligned_like, median_ms

CHECKED = {
    "Halide 3x3": with_halide.sharpener,
    "Halide quarter Laplacian": with_halide.smoother,
    "IPP 3x3": with_ipp.sharpener,
}


def peers(frame: Frame) -> dict[str, Run]:
    """Each peer with the settings of the element that it stands beside."""
    out, blurred = aligned_like(frame), aligned_like(frame)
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
        "OpenCV filter2D 3x3": lambda: cv2.filter2D(frame, -1, sharpen, dst=out),
        "OpenCV filter2D disc": lambda: cv2.filter2D(frame, -1, disc, dst=out),
        "OpenCV GaussianBlur + addWeighted": unsharp,
        "OpenCV guidedFilter": lambda: cv2.ximgproc.guidedFilter(
            frame, frame, 4, 0.002 * 255**2, dst=out
        ),
        "OpenCV guidedFilter scale=0.5 (approximate)": lambda: cv2.ximgproc.guidedFilter(
            frame, frame, 4, 0.002 * 255**2, dst=out, scale=0.5
        ),
        "OpenCV bilateralFilter d=5": lambda: cv2.bilateralFilter(frame, 5, 20, 1.5, dst=out),
        "OpenCV bilateralFilter d=7": lambda: cv2.bilateralFilter(frame, 7, 20, 1.5, dst=out),
        "OpenCV CLAHE": lambda: clahe.apply(frame, out),
        "polanalyser DoLP": dolp,
    }


def main() -> None:
    name, path, width, height, sweep = sys.argv[1:]
    cv2.setNumThreads(1)
    original, ours = np.fromfile(path, np.uint8).reshape(2, int(height), int(width))
    frame, ballast = aligned_like(original), np.ones(int(sweep) // 8, np.uint64)

    def refill() -> None:
        np.copyto(frame, original)
        ballast.sum()

    refill()
    run = CHECKED[name](frame, ours) if name in CHECKED else peers(frame)[name]
    for _ in sys.stdin:
        print(median_ms(run, refill), flush=True)


if __name__ == "__main__":
    main()
