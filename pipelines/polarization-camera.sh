#!/bin/sh
# Shows a GenICam polarization camera with the Sony IMX250MZR. An empty CAMERA takes the first one
# that Aravis finds, and a file of raw 2448x2048 8-bit frames can stand in for it.
set -eu
camera=${1:-}
[ $# -eq 0 ] || shift

if [ -f "$camera" ]; then
    exec "$(dirname "$(readlink -f "$0")")/../scripts/edgeaware" \
        filter "dofpdemosaic output=color dolp-gain=3 $*" --raw 2448x2048 --sink "${SINK:-autovideosink}" -- "$camera"
fi
exec gst-launch-1.0 -q aravissrc ${camera:+"camera-name=$camera"} \
    ! video/x-raw,format=GRAY8,width=2448,height=2048 ! queue \
    ! dofpdemosaic output=color dolp-gain=3 "$@" \
    ! videoconvert ! "${SINK:-autovideosink}"
