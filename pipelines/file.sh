#!/bin/sh
# Filters a video file into H.264, or into FFV1 if it is transparent. Its subtitles are kept, and
# so is its audio, without further loss, as FLAC.
set -eu
[ $# -ge 2 ] || { echo "Usage: $0 INPUT OUTPUT.mkv [FILTER...]" >&2; exit 2; }
# shellcheck source=scripts/files.sh
. "$(dirname "$(readlink -f "$0")")/../scripts/files.sh"

begin "$2"
open_video "$1"
shift 2
[ $# -gt 0 ] || set -- wgiflog
# H.264 takes even sizes only.
crop=identity
[ $((width % 2 + height % 2)) -eq 0 ] || crop="videocrop right=$((width % 2)) bottom=$((height % 2)) ! videoconvert"
launch filesrc location="$video" ! decodebin ! video/x-raw ! progressreport update-freq=1 ! queue \
    ! $upright ! $crop ! "$@" \
    ! videoconvert ! $encode ! matroskamux ! filesink location="$work/draft"
save_video
