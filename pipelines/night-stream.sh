#!/bin/sh
# Sends a night camera, brightened, as H.264 over RTP. A file can stand in for the camera.
# To watch: gst-launch-1.0 udpsrc port=5004 ! application/x-rtp,encoding-name=H264 \
#     ! rtph264depay ! decodebin ! videoconvert ! autovideosink
set -eu
[ $# -ge 1 ] || { echo "Usage: $0 DEVICE|FILE [HOST [PORT]]" >&2; exit 2; }
camera=$1 host=${2:-127.0.0.1} port=${3:-5004}

# To copy the line, put `v4l2src` for "$@". H.264 takes even sizes only, and few decoders take
# more than these.
send() {
    gst-launch-1.0 -q "$@" ! decodebin ! videoconvert ! videoscale \
        ! 'video/x-raw,format=I420,width=[16,4096,2],height=[16,2304,2],pixel-aspect-ratio=1/1' \
        ! lowlightenhance temporal=0.8 ! queue \
        ! x264enc tune=zerolatency speed-preset=veryfast key-int-max=60 \
        ! rtph264pay config-interval=-1 ! udpsink host="$host" port="$port"
}

if [ -f "$camera" ]; then
    "$(dirname "$(readlink -f "$0")")/../scripts/stand-in" "$camera" | send fdsrc
else
    send v4l2src device="$camera"
fi
