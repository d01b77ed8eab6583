#!/bin/sh
# Removes faint grain from a picture and makes its edges crisper.
set -eu
[ $# -eq 2 ] || { echo "Usage: $0 INPUT OUTPUT.png" >&2; exit 2; }
# shellcheck source=scripts/files.sh
. "$(dirname "$(readlink -f "$0")")/../scripts/files.sh"

begin "$2"
open_picture "$1"
launch filesrc location="$picture" ! $decode ! videoconvert \
    ! gradientsmooth threshold=30 strong=1.1 \
    ! videoconvert ! $png location="$work/draft"
save_picture
