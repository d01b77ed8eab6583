#!/bin/sh
# Flattens the texture of a picture and keeps its outlines.
set -eu
[ $# -eq 2 ] || { echo "Usage: $0 INPUT OUTPUT.png" >&2; exit 2; }
exec "$(dirname "$(readlink -f "$0")")/../scripts/edgeaware" \
    filter "qlfsmooth iterations=30" --format png --output="$2" -- "$1"
