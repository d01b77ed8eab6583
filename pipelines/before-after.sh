#!/bin/sh
# Puts a video or picture beside its filtered self, in a window (OUTPUT is -) or a file.
set -eu
[ $# -ge 2 ] || { echo "Usage: $0 INPUT -|OUTPUT.png|OUTPUT.webm [FILTER...]" >&2; exit 2; }
input=$1 output=--output=$2
[ "$2" != - ] || output=--sink=${SINK:-autovideosink}
shift 2
# As in gst-launch, a space within a word belongs to it.
filter=$(printf '%s\n' "$@" | sed 's/ /\\ /g')
exec "$(dirname "$(readlink -f "$0")")/../scripts/edgeaware" \
    filter "${filter:-qlfsmooth}" --compare --format webm "$output" -- "$input"
