#!/bin/sh
# Blurs the faces that OpenCV finds in a camera, a video or a picture, into a window or a file.
# It needs Debian's gstreamer1.0-opencv and opencv-data.
set -eu
[ $# -ge 1 ] || { echo "Usage: $0 DEVICE|FILE [-|OUTPUT.png|OUTPUT.mkv]" >&2; exit 2; }
output=--sink=${SINK:-autovideosink}
[ "${2:--}" = - ] || output=--output=$2
exec "$(dirname "$(readlink -f "$0")")/../scripts/edgeaware" blur-faces --format mkv "$output" -- "$1"
