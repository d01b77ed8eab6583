#!/bin/sh
# Sharpens a picture without boosting its noise or leaving halos.
set -eu
[ $# -eq 2 ] || { echo "Usage: $0 INPUT OUTPUT.png" >&2; exit 2; }
# shellcheck source=scripts/files.sh
. "$(dirname "$(readlink -f "$0")")/../scripts/files.sh"

begin "$2"
open_picture "$1"
launch filesrc location="$picture" ! $decode ! videoconvert \
    ! laplaciansharpen method=unsharp amount=1.5 threshold=6 overshoot=4 \
    ! videoconvert ! $png location="$work/draft"
save_picture
