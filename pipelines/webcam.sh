#!/bin/sh
# Shows a webcam brightened, denoised and sharpened. A file can stand in for the camera.
set -eu
camera=${1:-/dev/video0}

# To copy the line, put `v4l2src` for "$@".
show() {
    gst-launch-1.0 -q "$@" ! decodebin ! videoconvert \
        ! lowlightenhance max-gain=8 \
        ! wgiflog weighting=variance radius=1 epsilon=0.002 \
        ! laplaciansharpen amount=0.4 threshold=8 overshoot=8 \
        ! videoconvert ! "${SINK:-autovideosink}"
}

if [ -f "$camera" ]; then
    "$(dirname "$(readlink -f "$0")")/../scripts/stand-in" "$camera" | show fdsrc
else
    show v4l2src device="$camera"
fi
