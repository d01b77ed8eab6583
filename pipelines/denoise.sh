#!/bin/sh
# Denoises a picture whose noise is about 8 levels.
set -eu
[ $# -eq 2 ] || { echo "Usage: $0 INPUT OUTPUT.png" >&2; exit 2; }
exec "$(dirname "$(readlink -f "$0")")/../scripts/edgeaware" \
    filter "bilateralsmooth sigma-range=16" --format png --output="$2" -- "$1"
