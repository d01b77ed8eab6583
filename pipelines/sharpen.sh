#!/bin/sh
# Sharpens a picture without boosting its noise or leaving halos.
set -eu
[ $# -eq 2 ] || { echo "Usage: $0 INPUT OUTPUT.png" >&2; exit 2; }

gst-launch-1.0 -q filesrc location="$1" ! decodebin ! videoconvert \
    ! laplaciansharpen method=unsharp amount=1.5 threshold=6 overshoot=4 \
    ! videoconvert ! pngenc snapshot=true ! filesink location="$2"
