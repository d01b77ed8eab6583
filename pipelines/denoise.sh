#!/bin/sh
# Denoises a picture whose noise is about 8 levels.
set -eu
[ $# -eq 2 ] || { echo "Usage: $0 INPUT OUTPUT.png" >&2; exit 2; }

gst-launch-1.0 -q filesrc location="$1" ! decodebin ! videoconvert \
    ! bilateralsmooth sigma-range=16 \
    ! videoconvert ! pngenc snapshot=true ! filesink location="$2"
