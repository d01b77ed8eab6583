#!/bin/sh
# Smooths a picture along the edges of another: a no-flash photo by its flash photo,
# or a coarse mask by its picture.
set -eu
[ $# -eq 3 ] || { echo "Usage: $0 INPUT GUIDE OUTPUT.png" >&2; exit 2; }
# shellcheck source=scripts/files.sh
. "$(dirname "$(readlink -f "$0")")/../scripts/files.sh"

begin "$3"
open_picture "$1"
first=$picture decode_first=$decode
open_picture "$2"
launch filesrc location="$first" ! $decode_first ! videoconvert \
    ! jointsmooth name=joint radius=6 epsilon=0.0005 \
    ! videoconvert ! $png location="$work/draft" \
    filesrc location="$picture" ! $decode ! videoconvert ! joint.guide
save_picture
