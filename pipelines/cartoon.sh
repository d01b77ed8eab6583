#!/bin/sh
# Flattens the texture of a picture and keeps its outlines.
set -eu
[ $# -eq 2 ] || { echo "Usage: $0 INPUT OUTPUT.png" >&2; exit 2; }

gst-launch-1.0 -q filesrc location="$1" ! decodebin ! videoconvert \
    ! qlfsmooth iterations=30 \
    ! videoconvert ! pngenc snapshot=true ! filesink location="$2"
