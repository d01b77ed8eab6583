#!/usr/bin/python3
"""Blurs a video's background by a 256x256 mask, through the installed plugin.

Usage: background_blur.py SOURCE [SINK], such as v4l2src. Step into the picture once it runs.
"""

import sys

import gi
import numpy as np
import numpy.typing as npt

gi.require_version("Gst", "1.0")
from gi.repository import Gst  # noqa: E402

SIDE = 256
Picture = npt.NDArray[np.uint8]


class Segmenter:
    """Takes whatever differs from the first frame for the subject. Put your model in its place."""

    def __init__(self) -> None:
        self.background: Picture | None = None

    def __call__(self, rgb: Picture) -> Picture:
        """From 256x256x3 to 256x256, white on the subject."""
        if self.background is None:
            self.background = rgb
        change = np.abs(rgb.astype(np.int16) - self.background).max(axis=2)
        return np.asarray(np.clip(16 * (change - 16), 0, 255), np.uint8)


def build(source: str, sink: str) -> Gst.Pipeline:
    # The mask is stretched over the frame, so the model's input must have no borders. A live frame
    # waits for its mask as long as `latency` says, in nanoseconds, and then takes the last one.
    pipeline = Gst.parse_launch(
        f"{source} ! videoconvert ! tee name=t"
        f" ! queue ! bokehblur name=lens radius=12 latency=50000000 ! videoconvert ! {sink}"
        " t. ! queue ! videoscale add-borders=false ! videoconvert"
        f" ! video/x-raw,format=RGB,width={SIDE},height={SIDE} ! fakesink name=model"
        " appsrc name=masks format=time"
        f" caps=video/x-raw,format=GRAY8,width={SIDE},height={SIDE},framerate=0/1 ! lens.depth"
    )
    masks, segment = pipeline.get_by_name("masks"), Segmenter()

    def on_data(pad: Gst.Pad, probe: Gst.PadProbeInfo) -> Gst.PadProbeReturn:
        if probe.type & Gst.PadProbeType.BUFFER:
            frame = probe.get_buffer()
            rgb = np.frombuffer(frame.extract_dup(0, frame.get_size()), np.uint8)
            mask = Gst.Buffer.new_wrapped(segment(rgb.reshape(SIDE, SIDE, 3)).tobytes())
            times = pad.get_sticky_event(Gst.EventType.SEGMENT, 0).parse_segment()
            mask.pts = times.to_running_time(Gst.Format.TIME, frame.pts)
            masks.emit("push-buffer", mask)
        elif probe.get_event().type == Gst.EventType.EOS:
            masks.emit("end-of-stream")
        return Gst.PadProbeReturn.OK

    kinds = Gst.PadProbeType.BUFFER | Gst.PadProbeType.EVENT_DOWNSTREAM
    pipeline.get_by_name("model").get_static_pad("sink").add_probe(kinds, on_data)
    return pipeline


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    Gst.init([])
    pipeline = build(sys.argv[1], sys.argv[2] if len(sys.argv) == 3 else "autovideosink")
    pipeline.set_state(Gst.State.PLAYING)
    try:
        ends = Gst.MessageType.EOS | Gst.MessageType.ERROR
        while not (end := pipeline.get_bus().timed_pop_filtered(Gst.SECOND // 10, ends)):
            pass
        if end.type == Gst.MessageType.ERROR:
            sys.exit(end.parse_error()[0].message)
    finally:
        pipeline.set_state(Gst.State.NULL)


if __name__ == "__main__":
    main()
