#!/bin/sh
# Brings out the local contrast of a picture.
set -eu
[ $# -eq 2 ] || { echo "Usage: $0 INPUT OUTPUT.png" >&2; exit 2; }
# shellcheck source=scripts/files.sh
. "$(dirname "$(readlink -f "$0")")/../scripts/files.sh"

begin "$2"
open_picture "$1"
launch filesrc location="$picture" ! $decode ! videoconvert \
    ! wgiflog radius=16 epsilon=0.01 detail=2.5 chroma=false \
    ! videoconvert ! $png location="$work/draft"
save_picture
