#!/bin/sh
# Flattens the texture of a picture and keeps its outlines.
set -eu
[ $# -eq 2 ] || { echo "Usage: $0 INPUT OUTPUT.png" >&2; exit 2; }
# shellcheck source=scripts/files.sh
. "$(dirname "$(readlink -f "$0")")/../scripts/files.sh"

begin "$2"
open_picture "$1"
launch filesrc location="$picture" ! $decode ! videoconvert \
    ! qlfsmooth iterations=30 \
    ! videoconvert ! $png location="$work/draft"
save_picture
