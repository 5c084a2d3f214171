#!/bin/sh
# Redraws the tutorial's pictures. Each is the last one-line `plot(...)` above it there.
# Usage: docs/images/remake.sh, with sfm on the PATH or named by SFM. tests/lab/picture.js makes lab.png.
set -eu
images=$(cd "$(dirname "$0")" && pwd)
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

awk '
  /^```/ { in_code = ($0 == "```sfm"); next }
  in_code && /^plot\(/ { picture = $0; next }
  in_code { print; next }
  /^!\[/ && match($0, /[a-z_]+\.svg/) { print "save(" picture ", \"" substr($0, RSTART, RLENGTH) "\")" }
' "$images/../tutorial.md" > "$scratch/page.sfm"
"${SFM:-sfm}" run "$scratch/page.sfm" > /dev/null
cp "$scratch"/*.svg "$images"
