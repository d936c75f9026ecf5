#!/usr/bin/env bash
# usage: make.sh BUILD_FOLDER OUTPUT_FOLDER
# Makes the .deb of a finished build, an sdist, and from that a wheel with the same programs.
set -euo pipefail
build=$(realpath "$1")
output=$(realpath --canonicalize-missing "$2")

umask 022
cpack --config "$build/CPackConfig.cmake" -B "$output" >/dev/null
rm -r "$output/_CPack_Packages"
THALWEG_PROGRAMS=$build/bin \
  "$build/venv/bin/python" -m build --outdir "$output" "$(dirname "$0")/.." >/dev/null
ls "$output"/thalweg*
