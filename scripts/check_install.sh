#!/usr/bin/env bash
# Installs what is committed in each way that users may, and has each program write the demo from an
# empty folder. That takes four release builds, so scripts/test.sh leaves it out.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# The dependencies are then built once.
export CARGO_TARGET_DIR=$PWD/target

plays() {
    local empty
    empty=$(mktemp -d -p "$work")
    (cd "$empty" && env -i "$2" demo tour.wav && [ "$(wc -c <tour.wav)" -gt 1000000 ])
    echo "$1: the demo was written"
}

cargo install --quiet --locked --root "$work/git" --git "file://$PWD" earfield
plays "from git" "$work/git/bin/earfield"

# The libraries' packages stand in for what a registry would serve.
cargo package --quiet --workspace --locked --no-verify --target-dir "$work/packed"
patches=()
for package in "$work"/packed/package/*.crate; do
    tar -xzf "$package" -C "$work"
    folder=$work/$(basename "$package" .crate)
    name=$(basename "${folder%-*}")
    if [ "$name" = earfield ]; then
        program=$folder
    elif [ "$name" != earfield-plugin ]; then
        patches+=(--config "patch.crates-io.$name.path='$folder'")
    fi
done
cargo install --quiet --root "$work/packages" --path "$program" "${patches[@]}"
plays "from the packages" "$work/packages/bin/earfield"

dpkg-deb --extract "$(scripts/deb.sh "$work/git/bin/earfield")" "$work/deb"
plays "from the .deb" "$work/deb/usr/bin/earfield"
nm -D "$work"/deb/usr/lib/vst3/earfield.vst3/Contents/*/earfield.so | grep -w GetPluginFactory
