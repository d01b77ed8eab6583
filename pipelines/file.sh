#!/bin/sh
# Filters a video file, and keeps its audio and subtitles.
set -eu
[ $# -ge 2 ] || { echo "Usage: $0 INPUT OUTPUT.mkv [FILTER...]" >&2; exit 2; }
input=$1 output=$2
shift 2
# As in gst-launch, a space within a word belongs to it.
filter=$(printf '%s\n' "$@" | sed 's/ /\\ /g')
exec "$(dirname "$(readlink -f "$0")")/../scripts/edgeaware" \
    filter "${filter:-wgiflog}" --format mkv --output="$output" -- "$input"
