#!/bin/sh
# Runs any filter on one picture, or on the first frame of a video.
set -eu
[ $# -ge 2 ] || { echo "Usage: $0 INPUT OUTPUT.png [FILTER...]" >&2; exit 2; }
# shellcheck source=scripts/files.sh
. "$(dirname "$(readlink -f "$0")")/../scripts/files.sh"

begin "$2"
open_picture "$1"
shift 2
[ $# -gt 0 ] || set -- lowlightenhance
launch filesrc location="$picture" ! $decode ! videoconvert ! "$@" \
    ! videoconvert ! $png location="$work/draft"
save_picture
