#!/bin/sh
# Draws x265 and the inter-frame link side by side, through one fade with no return path: examples/video-fade.sh fade.png [VIDEO]
# Both are planned for 10 dB. Without a video it sends a zoom into the Mandelbrot set. It needs ffmpeg and libx265.
set -eu
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
video=${2:-$work/zoom.y4m}
[ $# -gt 1 ] || ffmpeg -v error -f lavfi -i mandelbrot=s=1280x720:r=30:start_scale=0.08:end_scale=0.01:end_pts=60 -frames:v 45 \
    -vf scale=640:360,format=yuv420p "$video"
printf '0,15\n0.5,15\n0.7,-3\n0.9,-3\n1.1,15\n9,15\n' >"$work/fade.csv"

# row NAME FLAGS...: four of the frames that are shown, before the fade, in it and after it.
row() {
    name=$1
    shift
    rntc tx "$video" --frames 45 --size 640x360 --rate 3.84MHz --fps 30 --air-time 8 --snr 10 --run-id 1 "$@" --iq-out "$work/$name.sigmf-meta"
    rntc channel --iq-in "$work/$name.sigmf-meta" --iq-out "$work/$name-heard.sigmf-meta" --doppler 100 --snr-trace "$work/fade.csv"
    rntc rx --iq-in "$work/$name-heard.sigmf-meta" --out "$work/$name.mkv"
    ffmpeg -v error -i "$work/$name.mkv" -frames:v 1 -vf "fps=30,crop=320:240,
        drawtext=text='$name %{pts\\:hms}':x=6:y=6:fontsize=15:fontcolor=white:box=1:boxcolor=black:boxborderw=3,
        select='eq(n,14)+eq(n,26)+eq(n,34)+eq(n,44)',tile=4x1:padding=4" "$work/$name.png"
}

row x265-ldpc --scheme x265-ldpc
row inter-frame --scheme auto --inter-frame
ffmpeg -v error -y -i "$work/x265-ldpc.png" -i "$work/inter-frame.png" -filter_complex "[0]pad=iw:ih+4[top];[top][1]vstack" -q:v 3 "$1"
