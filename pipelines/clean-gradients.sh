#!/bin/sh
# Removes faint grain from a picture and makes its edges crisper.
set -eu
[ $# -eq 2 ] || { echo "Usage: $0 INPUT OUTPUT.png" >&2; exit 2; }
exec "$(dirname "$(readlink -f "$0")")/../scripts/edgeaware" \
    filter "gradientsmooth threshold=30 strong=1.1" --format png --output="$2" -- "$1"
