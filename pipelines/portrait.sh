#!/bin/sh
# Blurs the background of a picture like a lens. MASK has its size, and is white on the subject.
set -eu
[ $# -eq 3 ] || { echo "Usage: $0 INPUT MASK OUTPUT.png" >&2; exit 2; }

gst-launch-1.0 -q filesrc location="$1" ! decodebin ! videoconvert \
    ! bokehblur name=lens radius=12 \
    ! videoconvert ! pngenc snapshot=true ! filesink location="$3" \
    filesrc location="$2" ! decodebin ! videoconvert ! lens.depth
