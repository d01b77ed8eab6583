#!/bin/sh
# Turns the first frame of a polarization camera's raw dump, with no header, into a picture.
# FORMAT is gray8 or gray16-le. Properties follow, such as output=dolp bit-depth=12.
set -eu
[ $# -ge 5 ] || { echo "Usage: $0 INPUT.raw WIDTH HEIGHT FORMAT OUTPUT.png [PROPERTY=VALUE...]" >&2; exit 2; }
input=$1 width=$2 height=$3 format=$4 output=$5
shift 5
if [ "$format" = gray8 ]; then stride=$width; else stride=$((2 * width)); fi

gst-launch-1.0 -q filesrc location="$input" \
    ! rawvideoparse format="$format" width="$width" height="$height" \
        plane-strides="<$stride>" plane-offsets="<0>" frame-size=$((stride * height)) \
    ! dofpdemosaic method=adaptive output=color dolp-gain=3 "$@" \
    ! videoconvert ! pngenc snapshot=true ! filesink location="$output"
