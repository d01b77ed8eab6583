#!/bin/sh
# Shows a webcam brightened, denoised and sharpened. A file can stand in for the camera.
set -eu
# shellcheck source=scripts/files.sh
. "$(dirname "$(readlink -f "$0")")/../scripts/files.sh"

begin -
open_live "${1:-/dev/video0}"
launch $source "$place" ! decodebin ! $upright \
    ! lowlightenhance max-gain=8 \
    ! wgiflog weighting=variance radius=1 epsilon=0.002 \
    ! laplaciansharpen amount=0.4 threshold=8 overshoot=8 \
    ! videoconvert ! "${SINK:-autovideosink}"
