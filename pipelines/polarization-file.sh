#!/bin/sh
# Turns the first frame of a polarization camera's raw dump, with no header, into a picture.
# FORMAT is gray8 or gray16-le. Properties follow, such as output=dolp bit-depth=12.
set -eu
[ $# -ge 5 ] || { echo "Usage: $0 INPUT.raw WIDTH HEIGHT FORMAT OUTPUT.png [PROPERTY=VALUE...]" >&2; exit 2; }
input=$1 layout=$2x$3:$4 output=$5
shift 5
# As in gst-launch, a space within a word belongs to it.
filter=$(printf '%s\n' "$@" | sed 's/ /\\ /g')
exec "$(dirname "$(readlink -f "$0")")/../scripts/edgeaware" \
    filter "dofpdemosaic method=adaptive output=color dolp-gain=3 $filter" \
    --raw="$layout" --format png --output="$output" -- "$input"
