"""Intel IPP's 3x3 filter, from the libraries that pip installs."""

import ctypes
import os
import sys
from pathlib import Path

from timing import Frame, Run, aligned_like, check_same

TYPE_8U, TYPE_16S, ROUND_NEAR, REPLICATE = 1, 7, 1, 1


class Size(ctypes.Structure):
    _fields_ = [("width", ctypes.c_int), ("height", ctypes.c_int)]


def sharpener(frame: Frame, ours: Frame) -> Run:
    def load(name: str) -> ctypes.CDLL:
        return ctypes.CDLL(str(max((Path(sys.prefix) / "lib").glob(f"lib{name}.so*"))))

    core, _, images = load("ippcore"), load("ipps"), load("ippi")
    core.ippInit()
    features = ctypes.c_uint64()
    core.ippGetCpuFeatures(ctypes.byref(features), None)
    if allowed := os.environ.get("IPP_FEATURES"):
        core.ippSetCpuFeatures(ctypes.c_uint64(features.value & int(allowed, 0)))
    height, width = frame.shape
    whole, sizes = Size(width, height), [ctypes.c_int(), ctypes.c_int()]
    images.ippiFilterBorderGetSize(
        Size(3, 3), whole, TYPE_8U, TYPE_16S, 1, *map(ctypes.byref, sizes)
    )
    spec, scratch = (ctypes.create_string_buffer(size.value + 64) for size in sizes)
    kernel = (ctypes.c_int16 * 9)(0, -1, 0, -1, 8, -1, 0, -1, 0)
    images.ippiFilterBorderInit_16s(kernel, Size(3, 3), 4, TYPE_8U, 1, ROUND_NEAR, spec)
    result, border = aligned_like(frame), ctypes.create_string_buffer(1)
    source, target = (array.ctypes.data_as(ctypes.c_void_p) for array in (frame, result))

    def run() -> object:
        return images.ippiFilterBorder_8u_C1R(
            source, width, target, width, whole, REPLICATE, border, spec, scratch
        )

    run()
    check_same(result, ours)
    return run
