#!/bin/sh
# Shows a webcam brightened, denoised and sharpened. A file can stand in for the camera.
set -eu
input=${1:-/dev/video0}
if [ -f "$input" ]; then set -- filesrc location="$input"; else set -- v4l2src device="$input"; fi

gst-launch-1.0 -q "$@" ! decodebin ! videoconvert \
    ! lowlightenhance max-gain=8 \
    ! wgiflog weighting=variance radius=1 epsilon=0.002 \
    ! laplaciansharpen amount=0.4 threshold=8 overshoot=8 \
    ! videoconvert ! "${SINK:-autovideosink}"
