#!/bin/sh
# Sharpens a picture without boosting its noise or leaving halos.
set -eu
[ $# -eq 2 ] || { echo "Usage: $0 INPUT OUTPUT.png" >&2; exit 2; }
exec "$(dirname "$(readlink -f "$0")")/../scripts/edgeaware" \
    filter "laplaciansharpen method=unsharp amount=1.5 threshold=6 overshoot=4" --format png --output="$2" -- "$1"
