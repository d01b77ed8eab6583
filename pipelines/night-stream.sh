#!/bin/sh
# Sends a night camera, brightened, as H.264 over RTP. A file can stand in for the camera.
# To watch: gst-launch-1.0 udpsrc port=5004 ! application/x-rtp,encoding-name=H264 \
#     ! rtph264depay ! decodebin ! videoconvert ! autovideosink
set -eu
[ $# -ge 1 ] || { echo "Usage: $0 DEVICE|FILE [HOST [PORT]]" >&2; exit 2; }
input=$1 host=${2:-127.0.0.1} port=${3:-5004}
if [ -f "$input" ]; then set -- filesrc location="$input"; else set -- v4l2src device="$input"; fi

gst-launch-1.0 -q "$@" ! decodebin ! videoconvert ! video/x-raw,format=I420 \
    ! lowlightenhance temporal=0.8 ! queue \
    ! x264enc tune=zerolatency speed-preset=veryfast key-int-max=60 \
    ! rtph264pay config-interval=-1 ! udpsink host="$host" port="$port"
