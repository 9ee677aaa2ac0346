#!/usr/bin/env bash
# Installs the programs that the benchmark compares earfield with, and builds their drivers.
# Usage: build.sh FOLDER
set -euo pipefail
cd "$(dirname "$0")"
# shellcheck source=scripts/setup.sh
. ../setup.sh

packages=(csound csound-data ffmpeg iem-plugin-suite-vst jackd2 libopenal-dev libsndfile1-dev time)
for package in "${packages[@]}"; do
    need "$package" dpkg -s "$package"
done
install_missing
cc -O2 openal.c -o "$1/openal" -lopenal -lsndfile -lm
cc -O2 iem.c -o "$1/iem" -ldl -lsndfile -lm
