#!/bin/sh
# Removes faint grain from a picture and makes its edges crisper.
set -eu
[ $# -eq 2 ] || { echo "Usage: $0 INPUT OUTPUT.png" >&2; exit 2; }

gst-launch-1.0 -q filesrc location="$1" ! decodebin ! videoconvert \
    ! gradientsmooth threshold=30 strong=1.1 \
    ! videoconvert ! pngenc snapshot=true ! filesink location="$2"
