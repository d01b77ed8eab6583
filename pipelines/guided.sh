#!/bin/sh
# Smooths a picture along the edges of another: a no-flash photo by its flash photo,
# or a coarse mask by its picture.
set -eu
[ $# -eq 3 ] || { echo "Usage: $0 INPUT GUIDE OUTPUT.png" >&2; exit 2; }
exec "$(dirname "$(readlink -f "$0")")/../scripts/edgeaware" \
    filter "jointsmooth radius=6 epsilon=0.0005" --guide="$2" --format png --output="$3" -- "$1"
