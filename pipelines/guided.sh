#!/bin/sh
# Smooths a picture along the edges of another of the same size: a no-flash photo by its flash
# photo, or a coarse mask by its picture.
set -eu
[ $# -eq 3 ] || { echo "Usage: $0 INPUT GUIDE OUTPUT.png" >&2; exit 2; }

gst-launch-1.0 -q filesrc location="$1" ! decodebin ! videoconvert \
    ! jointsmooth name=joint radius=6 epsilon=0.0005 \
    ! videoconvert ! pngenc snapshot=true ! filesink location="$3" \
    filesrc location="$2" ! decodebin ! videoconvert ! joint.guide
