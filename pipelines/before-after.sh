#!/bin/sh
# Puts a video or picture beside its filtered self, in a window (OUTPUT is -), a PNG or a WebM file.
set -eu
[ $# -ge 2 ] || { echo "Usage: $0 INPUT -|OUTPUT.png|OUTPUT.webm [FILTER...]" >&2; exit 2; }
input=$1 output=$2
shift 2
[ $# -gt 0 ] || set -- qlfsmooth

width=$(gst-discoverer-1.0 "$input" | awk '$1 == "Width:" { print $2; exit }')
[ -n "$width" ] || { echo "$input is no video or picture that GStreamer can read" >&2; exit 1; }
case $(gst-typefind-1.0 "$input") in
    *" - image/gif"*) hold=identity ;;
    *" - image/"*) hold="imagefreeze num-buffers=250" ;;
    *) hold=identity ;;
esac

set -- ! videoconvert ! tee name=input ! queue ! both.sink_0 input. ! queue ! "$@" ! both.sink_1 \
    compositor name=both background=black sink_1::xpos="$width" ! videoconvert
case $output in
    -) set -- "$@" ! "${SINK:-autovideosink}" ;;
    *.png) set -- "$@" ! pngenc snapshot=true ! filesink location="$output" ;;
    *) set -- "$@" ! vp8enc deadline=1 target-bitrate=12000000 ! webmmux ! filesink location="$output" ;;
esac
# shellcheck disable=SC2086 # $hold is an element and its property.
gst-launch-1.0 -q filesrc location="$input" ! decodebin ! video/x-raw ! $hold "$@"
