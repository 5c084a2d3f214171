#!/bin/sh
# Redraws the pictures in this folder. Each is the last one-line `plot(...)` above it on its page.
# Usage: docs/images/remake.sh, with sfm on the PATH or named by SFM. tests/lab/picture.js makes lab.png.
set -eu
images=$(cd "$(dirname "$0")" && pwd)
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

for page in "$images/../../README.md" "$images/../tutorial.md"; do
  awk '
    /^```/ { in_code = ($0 == "```sfm"); next }
    in_code && /^plot\(/ { picture = $0; next }
    in_code { print; next }
    /^!\[/ && match($0, /[a-z_]+\.svg/) { print "save(" picture ", \"" substr($0, RSTART, RLENGTH) "\")" }
  ' "$page" > "$scratch/page.sfm"
  "${SFM:-sfm}" run "$scratch/page.sfm" > /dev/null
done
cp "$scratch"/*.svg "$images"
