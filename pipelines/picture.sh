#!/bin/sh
# Runs any filter on one picture, or on the first frame of a video.
set -eu
[ $# -ge 2 ] || { echo "Usage: $0 INPUT OUTPUT.png [FILTER...]" >&2; exit 2; }
input=$1 output=$2
shift 2
[ $# -gt 0 ] || set -- lowlightenhance

gst-launch-1.0 -q filesrc location="$input" ! decodebin ! videoconvert ! "$@" \
    ! videoconvert ! pngenc snapshot=true ! filesink location="$output"
