#!/bin/sh
# Brings out the local contrast of a picture.
set -eu
[ $# -eq 2 ] || { echo "Usage: $0 INPUT OUTPUT.png" >&2; exit 2; }
exec "$(dirname "$(readlink -f "$0")")/../scripts/edgeaware" \
    filter "wgiflog radius=16 epsilon=0.01 detail=2.5 chroma=false" --format png --output="$2" -- "$1"
