#!/usr/bin/python3
"""Reads a mono polarization camera's four angles into NumPy, through the installed plugin.

Usage: polarization_angles.py SOURCE, such as "videotestsrc num-buffers=3".
"""

import sys
from collections.abc import Iterator

import gi
import numpy as np
import numpy.typing as npt

gi.require_version("Gst", "1.0")
from gi.repository import Gst  # noqa: E402


def angles(source: str) -> Iterator[npt.NDArray[np.float64]]:
    """Yields arrays of shape (height, width, 4): I0, I45, I90 and I135, from 0 to 1."""
    pipeline = Gst.parse_launch(
        f"{source} ! dofpdemosaic output=angles ! video/x-raw,format=RGBA64_LE"
        " ! appsink name=frames max-buffers=2 sync=false"
    )
    frames = pipeline.get_by_name("frames")
    pipeline.set_state(Gst.State.PLAYING)
    try:
        while sample := frames.emit("try-pull-sample", 5 * Gst.SECOND):
            caps, buffer = sample.get_caps().get_structure(0), sample.get_buffer()
            shape = (caps.get_value("height"), caps.get_value("width"), 4)
            codes = np.frombuffer(buffer.extract_dup(0, buffer.get_size()), "<u2")
            yield codes.reshape(shape).astype(np.float64) / 65535
        if message := pipeline.get_bus().pop_filtered(Gst.MessageType.ERROR):
            raise RuntimeError(message.parse_error()[0].message)
    finally:
        pipeline.set_state(Gst.State.NULL)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    Gst.init([])
    for frame in angles(sys.argv[1]):
        i0, i45, i90, i135 = frame.mean(axis=(0, 1))
        s0, s1, s2 = (i0 + i45 + i90 + i135) / 2, i0 - i90, i45 - i135
        dolp = np.hypot(s1, s2) / s0 if s0 else 0
        aolp = np.degrees(np.arctan2(s2, s1)) / 2 % 180
        print(f"{frame.shape}: DoLP {dolp:.2f}, AoLP {aolp:.0f} degrees")


if __name__ == "__main__":
    main()
