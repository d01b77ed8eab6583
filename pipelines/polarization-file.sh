#!/bin/sh
# Turns the first frame of a polarization camera's raw dump, with no header, into a picture.
# FORMAT is gray8 or gray16-le. Properties follow, such as output=dolp bit-depth=12.
set -eu
[ $# -ge 5 ] || { echo "Usage: $0 INPUT.raw WIDTH HEIGHT FORMAT OUTPUT.png [PROPERTY=VALUE...]" >&2; exit 2; }
# shellcheck source=scripts/files.sh
. "$(dirname "$(readlink -f "$0")")/../scripts/files.sh"
width=$2 height=$3 format=$4

begin "$5"
take "$1"
shift 5
case $width$height in *[!0-9]* | '') fail "the size is no number of pixels: $width by $height" ;; esac
if [ "$format" = gray8 ]; then stride=$width; else stride=$((2 * width)) && deep_png; fi
[ "$(wc -c <"$input")" -ge $((stride * height)) ] || fail "$name is shorter than one frame of that size"
launch filesrc location="$input" \
    ! rawvideoparse format="$format" width="$width" height="$height" \
        plane-strides="<$stride>" plane-offsets="<0>" frame-size=$((stride * height)) \
    ! dofpdemosaic method=adaptive output=color dolp-gain=3 "$@" \
    ! videoconvert ! $png location="$work/draft"
save_picture
