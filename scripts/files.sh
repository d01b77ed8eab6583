# How the scripts in pipelines/ open and write people's files. They source this.
#
# GStreamer filters. ffmpeg and ImageMagick do what it cannot: read every kind of picture, write
# 16-bit PNGs, and carry audio and subtitles over. Call `begin` first, then an `open_` function,
# `launch`, and a `save_` function.
# shellcheck shell=sh disable=SC2034 # The scripts use the variables.

# Variables that hold pieces of a pipeline are split into words, and are no patterns.
set -f
work='' child='' target=''

fail() {
    printf '%s: %s\n' "${0##*/}" "$*" >&2
    exit 1
}

# A second signal must not cut the cleaning up short.
stop() {
    trap '' HUP INT TERM
    exit "$1"
}

clean_up() {
    trap '' HUP INT TERM
    if [ -n "$child" ]; then
        kill -KILL "$child" 2>/dev/null || :
        wait "$child" 2>/dev/null || :
    fi
    [ -z "$work" ] || rm -rf "$work"
}

# begin OUTPUT: makes the folder $work beside it, so that a rename can publish the result. - is no
# output.
begin() {
    folder=$(readlink -f -- "${TMPDIR:-/tmp}")
    if [ "$1" != - ]; then
        [ ! -d "$1" ] || fail "cannot write $1: it is a folder"
        target=$1
        if [ -f "$1" ] || [ ! -e "$1" ]; then
            target=$(readlink -f -- "$1") || fail "cannot write $1: its folder does not exist"
            folder=$(dirname "$target")
        fi
    fi
    trap clean_up EXIT
    trap 'stop 129' HUP
    trap 'stop 130' INT
    trap 'stop 143' TERM
    work=$(mktemp -d "$folder/.edgeaware.XXXXXX" 2>/dev/null) || fail "cannot write in $folder"
}

# Runs a command in $work, so that a signal can stop it at once. Its messages go to $work/log.
quietly() {
    command -v "$1" >/dev/null || fail "$1 is not installed"
    (cd "$work" && exec "$@") </dev/null >"$work/log" 2>&1 &
    child=$!
    status=0
    wait "$child" || status=$?
    child=
    return "$status"
}

run_ffmpeg() {
    quietly ffmpeg -nostdin -v error -y "$@"
}

cause() {
    sed -n "/./{ s/^\[[^]]*\] //; s/^.*\/input[0-9]*: //; p; q; }" "$work/log"
}

# take FILE: links it as $input, or in $work as $own, which no tool takes for a pattern or a URL.
take() {
    name=$1
    [ -e "$name" ] || fail "there is no file $name"
    [ ! -d "$name" ] || fail "cannot read $name: it is a folder"
    [ -r "$name" ] || fail "cannot read $name: permission denied"
    [ "$(stat -Lc %d:%i -- "$name")" != "$(stat -Lc %d:%i -- "$target" 2>/dev/null)" ] ||
        fail "the output would replace the input $name"
    taken=$((${taken:-0} + 1))
    own=input$taken input=$work/input$taken
    if [ -f "$name" ]; then ln -s "$(readlink -f -- "$name")" "$input"; else cat -- "$name" >"$input"; fi
    [ -s "$input" ] || fail "cannot read $name: it is empty"
}

# probe FILE: describes its first video stream, for `fact`. Fails if it has none.
probe() {
    quietly ffprobe -v error -select_streams V:0 -of flat -o "$work/facts" -show_streams -show_format "$1" &&
        width=$(fact 0.width) height=$(fact 0.height) && [ "${width:-0}" -gt 0 ]
}

fact() {
    sed -n "s/^[^=]*$1=\"\{0,1\}\([^\"]*\).*/\1/Ip" "$work/facts" | head -n 1
}

# Whether the probed file is of a kind for pictures. GIFs are, even if they move.
is_picture() {
    case $(fact format_name),$(fact major_brand) in
        *_pipe,* | image2,* | gif,* | apng,* | ico,* | *,hei? | *,avif | *,mif1) ;;
        *) return 1 ;;
    esac
}

# is_deep, is_grey, has_alpha: of the probed stream.
is_deep() { case $(fact pix_fmt) in *[lb]e) ;; *) return 1 ;; esac; }
is_grey() { case $(fact pix_fmt) in gray* | mono*) ;; *) return 1 ;; esac; }
has_alpha() {
    case $(fact pix_fmt),$(fact alpha_mode) in
        *rgba* | *bgra* | argb* | abgr* | yuva* | gbrap* | ya[0-9]* | *,1) ;;
        *) return 1 ;;
    esac
}

# Makes $input.pam the upright picture, and $input.icc its colour profile if it has one.
develop() {
    command -v convert >/dev/null && quietly identify -quiet -format '%z %[colorspace]\n' "${own}[0]" || return
    read -r bits space <"$work/log"
    case $space in
        sRGB | Gray) quietly convert "${own}[0]" "icc:$own.icc" || rm -f "$input.icc" ;;
        *)
            set -- -colorspace sRGB
            if quietly convert "${own}[0]" icc:ink.icc && [ -f /usr/share/color/icc/sRGB.icc ]; then
                set -- -profile /usr/share/color/icc/sRGB.icc
            fi
            ;;
    esac
    quietly convert "${own}[0]" -auto-orient "$@" -depth $((bits > 8 ? 16 : 8)) "$own.pam"
}

# open_picture FILE: a picture, or a video's first frame. Sets $picture to a file of its pixels,
# $decode to the element that reads that, and $width and $height. The first one that is opened
# decides the output's depth, transparency and profile.
open_picture() {
    take "$1"
    why=''
    probe "$input" || why=$(cause) why=${why:-it holds no picture}
    if ! { { [ -n "$why" ] || is_picture; } && develop; }; then
        [ -z "$why" ] || fail "cannot read $name: $why"
        run_ffmpeg -i "$input" -map 0:V:0 -frames:v 1 -vf 'scale=round(iw*sar):ih' -c:v png -f image2pipe "$own.pam" ||
            fail "cannot read $name: $(cause)"
    fi
    probe "$own.pam" || fail "cannot read $name: no frame of it can be decoded"

    if is_grey; then set -- gray gray8 1 gray16le gray16-le 2; else set -- rgba rgba 4 rgba64le rgba64-le 8; fi
    if is_deep; then shift 3; fi
    picture=$input.raw stride=$(($3 * width))
    run_ffmpeg -i "$own.pam" -pix_fmt "$1" -f rawvideo "$picture" || fail "cannot read $name: $(cause)"
    decode="rawvideoparse format=$2 width=$width height=$height plane-strides=<$stride> plane-offsets=<0>
        frame-size=$((stride * height))"
    if [ "$taken" -eq 1 ]; then
        if is_deep; then deep_png; fi
        if has_alpha || [ "$(fact pix_fmt)" = pal8 ]; then alpha=yes; fi
    fi
}

# $png is the end of a pipeline whose one frame `save_picture` saves. A copy carries the caps, as
# `gst-launch-1.0 -v` loses lines when two threads print at once.
one_frame="identity eos-after=2 ! tee name=png ! queue ! gdppay ! fdsink fd=3 png. ! queue ! filesink"
png="video/x-raw,format={RGBA,GRAY8} ! $one_frame"
deep_png() {
    png="video/x-raw,format={RGBA64_LE,GRAY16_LE} ! $one_frame"
}

save_picture() {
    caps=$(tr '\0' '\n' <"$work/copy" | grep -a 'video/x-raw, ' | tail -n 1)
    field() { printf '%s\n' "$caps" | sed "s/.* $1=([a-z]*)\([^,]*\).*/\1/"; }
    width=$(field width) height=$(field height)
    [ -s "$work/draft" ] || fail "the filter gave no picture"
    stride=$(($(wc -c <"$work/draft") / height))
    # The pixels' format, the PNG's, its depth and colour type, and the pixels in a padded row.
    case $(field format),${alpha:-} in
        GRAY8,*) set -- gray gray 8 0 "$stride" ;;
        GRAY16_LE,*) set -- gray16le gray16be 16 0 $((stride / 2)) ;;
        RGBA,yes) set -- rgba rgba 8 6 "$width" ;;
        RGBA,) set -- rgba rgb24 8 2 "$width" ;;
        *,yes) set -- rgba64le rgba64be 16 6 "$width" ;;
        *) set -- rgba64le rgb48be 16 2 "$width" ;;
    esac
    run_ffmpeg -f rawvideo -pix_fmt "$1" -s "$5x$height" -i "$work/draft" -frames:v 1 -vf "crop=$width:$height:0:0" \
        -pix_fmt "$2" -c:v png -f image2pipe "$work/result" || fail "cannot write $target: $(cause)"
    if [ -s "$work/input1.icc" ]; then
        quietly convert png:result -profile input1.icc -define "png:bit-depth=$3" \
            -define "png:color-type=$4" png:result || fail "cannot write $target: $(cause)"
    fi
    publish "$work/result"
}

# open_video FILE: sets $video to a file that decodebin reads, $upright to the elements that turn
# it as a player would, and $width, $height and $aspect (of a pixel) to what it has then.
open_video() {
    take "$1"
    probe "$input" || { why=$(cause) && fail "cannot read $name: ${why:-it holds no video}"; }
    video=$input
    delay=$(awk -v own="$(fact 0.start_time)" -v all="$(fact format.start_time)" 'BEGIN { print (own > all ? own - all : 0) }')
    encode="x264enc pass=qual quantizer=20 speed-preset=fast"
    # H.264 has no transparency. Every GIF claims some.
    if has_alpha && [ "$(fact format_name)" != gif ]; then encode=avenc_ffv1; fi
    if is_picture || ! { quietly gst-discoverer-1.0 -t 5 "$input" && grep -q 'Width: [1-9]' "$work/log" &&
        ! grep -qi 'missing plugins\|error was encountered' "$work/log"; }; then
        video=$input.mkv
        if [ "$encode" = avenc_ffv1 ]; then set -- yuva444p; else set -- 'yuv420p|yuv444p|yuv420p10le|yuv444p10le'; fi
        run_ffmpeg -i "$input" -map 0:V:0 -vf "scale=out_color_matrix=bt709,format=$1" -colorspace bt709 \
            -color_primaries bt709 -color_trc bt709 -color_range tv -c:v ffv1 "$video" || fail "cannot read $name: $(cause)"
        probe "$video" || fail "cannot read $name: no frame of it can be decoded"
    fi

    # By the signs of the display matrix's top left corner.
    direction=$(fact displaymatrix | awk '{ gsub(/\\n[0-9]*:/, ""); for (i = 1; i <= 5; i++) if (i != 3) printf "%s", ($i > 999 ? "+" : $i < -999 ? "-" : "0") }')
    case $direction in
        0+-0) direction=90r ;;
        0-+0) direction=90l ;;
        -00-) direction=180 ;;
        -00+) direction=horiz ;;
        +00-) direction=vert ;;
        0++0) direction=ul-lr ;;
        0--0) direction=ur-ll ;;
        *) direction=identity ;;
    esac
    aspect=$(fact sample_aspect_ratio | grep '^[1-9].*:[1-9]' || echo 1:1)
    case $direction in
        90? | u*) set -- "$width" && width=$height height=$1 aspect=${aspect#*:}:${aspect%:*} ;;
    esac
    upright=videoconvert
    # A muxer would pass the old tag on, and a player turn the picture again.
    [ "$direction" = identity ] || upright="videoconvert ! videoflip video-direction=$direction
        ! taginject tags=image-orientation=rotate-0 ! videoconvert"
}

# open_any FILE: opens a still as a picture, and anything that moves as a video.
open_any() {
    if [ -f "$1" ] && probe "$(readlink -f -- "$1")" && { ! is_picture || [ "$(fact nb_frames | tr -dc 0-9)0" -gt 10 ] || [ "$(fact format_name)" = apng ]; }; then
        open_video "$1"
    else
        open_picture "$1"
    fi
}

# open_live DEVICE|FILE: sets $source, $place and $upright for a camera, or a file that stands in.
open_live() {
    if [ -f "$1" ]; then
        open_video "$1"
        source=filesrc place=location=$video
    else
        source=v4l2src place=device=$1 upright=videoconvert
    fi
}

# Saves the Matroska draft with the opened video's audio as FLAC, its subtitles and its chapters.
save_video() {
    set --
    index=0
    for codec in $(ffprobe -v error -select_streams s -show_entries stream=codec_name -of default=nw=1:nk=1 "$input"); do
        # Matroska has no place for MP4's own kind of text.
        [ "$codec" != mov_text ] || set -- "$@" "-c:s:$index" srt
        index=$((index + 1))
    done
    run_ffmpeg -itsoffset "$delay" -i "$work/draft" -i "$input" -map 0:v -map '1:a?' -map '1:s?' -map '1:t?' \
        -map_metadata 1 -map_chapters 1 -c copy -c:a flac "$@" -max_interleave_delta 60000000 -f matroska "$work/result" ||
        fail "cannot write $target: $(cause)"
    publish "$work/result"
}

# launch PIPELINE...: gst-launch-1.0, with progress shown and an error cut down to one line.
launch() {
    mkfifo "$work/messages"
    LC_MESSAGES=C LANGUAGE=C gst-launch-1.0 "$@" </dev/null >"$work/messages" 2>&1 3>"$work/copy" &
    child=$!
    while IFS= read -r line; do
        case $line in
            progress*"): 0 "* | progress*"(00:00:0"[01]")"*) ;;
            progress*) printf '%s\n' "${line#*: }" >&2 ;;
            "WARNING: from"*) printf '%s\n' "${line#*: *: }" >&2 ;;
            # It waits for ever if the error came before its main loop began.
            "ERROR: pipeline doesn't want to preroll.") kill "$child" 2>/dev/null || : ;;
            *) printf '%s\n' "$line" ;;
        esac
    done <"$work/messages" >"$work/launched"
    status=0
    wait "$child" 2>/dev/null || status=$?
    child=
    rm "$work/messages"
    # After an interrupt, gst-launch reports success.
    [ "$status" -ne 0 ] || ! grep -q '^Got EOS' "$work/launched" || return 0
    why=$(sed -n '/^ERROR\|^WARNING: erroneous/{ s/^[A-Z]*: \(from element [^ ]* \)\{0,1\}//; p; q; }' "$work/launched")
    case $why in
        *"no element"*) why="$why. Is it installed? This plugin is by: make install" ;;
        "Internal data"*) why=$(sed -n 's/^streaming stopped, reason /the stream stopped: /p' "$work/launched" | head -n 1) ;;
    esac
    fail "${why:-the pipeline was stopped}"
}

# publish FILE: gives it the output's name.
publish() {
    if [ -e "$target" ] && [ ! -f "$target" ]; then
        cat "$1" >"$target"
    else
        [ ! -f "$target" ] || chmod --reference="$target" "$1"
        mv -f "$1" "$target"
    fi
}
