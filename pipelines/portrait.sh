#!/bin/sh
# Blurs the background of a picture like a lens. MASK, of any size, is white on the subject.
set -eu
[ $# -eq 3 ] || { echo "Usage: $0 INPUT MASK OUTPUT.png" >&2; exit 2; }
exec "$(dirname "$(readlink -f "$0")")/../scripts/edgeaware" \
    filter "bokehblur radius=12" --guide="$2" --format png --output="$3" -- "$1"
