#!/bin/sh
# Blurs the faces that OpenCV finds in a camera, a video or a picture, into a window or a file.
# It needs Debian's gstreamer1.0-opencv and opencv-data.
set -eu
[ $# -ge 1 ] || { echo "Usage: $0 DEVICE|FILE [-|OUTPUT.png|OUTPUT.mkv]" >&2; exit 2; }
# shellcheck source=scripts/files.sh
. "$(dirname "$(readlink -f "$0")")/../scripts/files.sh"

# The detector misses faces, above all those that are small, dark or turned away.
filter="videoconvert ! facedetect display=false ! bokehblur regions=inside region-labels=face
    radius=1024 aperture=square linear-light=false region-margin=0.15 region-feather=8 region-hold=0.5"
case ${2:--} in
    -)
        begin -
        open_live "$1"
        launch $source "$place" ! decodebin ! $upright ! $filter ! videoconvert ! "${SINK:-autovideosink}"
        ;;
    *.png) exec "$(dirname "$(readlink -f "$0")")/picture.sh" "$1" "$2" $filter ;;
    *) exec "$(dirname "$(readlink -f "$0")")/file.sh" "$1" "$2" $filter ! videoconvert ! video/x-raw,format=I420 ;;
esac
