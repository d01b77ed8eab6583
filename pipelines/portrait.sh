#!/bin/sh
# Blurs the background of a picture like a lens. MASK, of any size, is white on the subject.
set -eu
[ $# -eq 3 ] || { echo "Usage: $0 INPUT MASK OUTPUT.png" >&2; exit 2; }
# shellcheck source=scripts/files.sh
. "$(dirname "$(readlink -f "$0")")/../scripts/files.sh"

begin "$3"
open_picture "$1"
first=$picture decode_first=$decode
open_picture "$2"
launch filesrc location="$first" ! $decode_first ! videoconvert \
    ! bokehblur name=lens radius=12 \
    ! videoconvert ! $png location="$work/draft" \
    filesrc location="$picture" ! $decode ! videoconvert ! lens.depth
save_picture
