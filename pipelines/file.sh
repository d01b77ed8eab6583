#!/bin/sh
# Filters a video file into H.264. Its audio is kept without further loss, as FLAC.
set -eu
[ $# -ge 2 ] || { echo "Usage: $0 INPUT OUTPUT.mkv [FILTER...]" >&2; exit 2; }
input=$1 output=$2
shift 2
[ $# -gt 0 ] || set -- wgiflog

set -- filesrc location="$input" ! decodebin name=in ! video/x-raw ! queue ! videoconvert ! "$@" \
    ! videoconvert ! x264enc pass=qual quantizer=20 speed-preset=fast ! matroskamux name=out \
    ! filesink location="$output"
# A branch for audio that never comes would stall the muxer.
if gst-discoverer-1.0 "$input" | grep -q '^ *Channels:'; then
    # The queue is unbounded because the video encoder looks seconds ahead.
    set -- "$@" in. ! audio/x-raw ! queue max-size-time=0 max-size-buffers=0 max-size-bytes=0 \
        ! audioconvert ! flacenc ! out.
fi
gst-launch-1.0 -q "$@"
