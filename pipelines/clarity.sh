#!/bin/sh
# Brings out the local contrast of a picture.
set -eu
[ $# -eq 2 ] || { echo "Usage: $0 INPUT OUTPUT.png" >&2; exit 2; }

gst-launch-1.0 -q filesrc location="$1" ! decodebin ! videoconvert \
    ! wgiflog radius=16 epsilon=0.01 detail=2.5 chroma=false \
    ! videoconvert ! pngenc snapshot=true ! filesink location="$2"
