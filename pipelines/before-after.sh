#!/bin/sh
# Puts a video or picture beside its filtered self, in a window (OUTPUT is -), a PNG or a WebM file.
set -eu
[ $# -ge 2 ] || { echo "Usage: $0 INPUT -|OUTPUT.png|OUTPUT.webm [FILTER...]" >&2; exit 2; }
# shellcheck source=scripts/files.sh
. "$(dirname "$(readlink -f "$0")")/../scripts/files.sh"

output=$2
begin "$output"
case $output in
    *.png) open_picture "$1" ;;
    *) open_any "$1" ;;
esac
shift 2
[ $# -gt 0 ] || set -- qlfsmooth

if [ -n "${picture:-}" ]; then
    [ "$output" != "${output%.png}" ] || decode="$decode ! imagefreeze num-buffers=250"
    video=$picture decode="$decode ! videoconvert"
else
    width=$((width * ${aspect%:*} / ${aspect#*:}))
    decode="decodebin ! video/x-raw ! $upright ! videoscale add-borders=false
        ! video/x-raw,width=$width,height=$height,pixel-aspect-ratio=1/1"
fi
case $output,${alpha:-} in *.png,yes) background=transparent ;; *) background=black ;; esac
set -- filesrc location="$video" ! $decode ! tee name=input ! queue ! both.sink_0 input. ! queue ! "$@" ! both.sink_1 \
    compositor name=both background="$background" sink_1::xpos="$width" ! videoconvert
case $output in
    -) launch "$@" ! "${SINK:-autovideosink}" ;;
    *.png)
        launch "$@" ! $png location="$work/draft"
        save_picture
        ;;
    *)
        launch "$@" ! progressreport update-freq=1 ! vp8enc deadline=1 target-bitrate=12000000 ! webmmux \
            ! filesink location="$work/draft"
        publish "$work/draft"
        ;;
esac
