#!/usr/bin/env bash
# Builds the VST3 bundle target/earfield.vst3, and prints its path.
# Usage: plugin.sh [--install [FOLDER]] [--library FILE] [--bundle PATH]
#   --install  also copies it to FOLDER, or to where this user's hosts look for plug-ins
#   --library  packs a library that is already built
#   --bundle   makes the bundle somewhere else
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
bundle=$root/target/earfield.vst3

# Where VST3 puts the library inside a bundle, what cargo calls it, and the user's plug-in folder.
machine=$(uname -m)
case $(uname) in
Darwin)
    inside=MacOS/earfield built=libearfield_plugin.dylib
    usual_folder=~/Library/Audio/Plug-Ins/VST3
    ;;
MINGW* | MSYS* | CYGWIN*)
    inside=${machine/aarch64/arm64}-win/earfield.vst3 built=earfield_plugin.dll
    usual_folder=${LOCALAPPDATA:-}/Programs/Common/VST3
    ;;
*)
    inside=$machine-linux/earfield.so built=libearfield_plugin.so
    usual_folder=~/.vst3
    ;;
esac

fail() {
    echo "error: $1" >&2
    sed -n '3,6s/^# //p' "$0" >&2
    exit 2
}

folder='' library=''
while [ $# -gt 0 ]; do
    case $1 in
    --install)
        folder=$usual_folder
        if [ $# -gt 1 ] && [[ $2 != -* ]]; then folder=$2 && shift; fi
        ;;
    --library)
        [ -f "${2:-}" ] || fail "--library takes a file that exists"
        library=$2 && shift
        ;;
    --bundle)
        [[ ${2:-} == */earfield.vst3 ]] || fail "--bundle takes a path that ends in /earfield.vst3"
        bundle=$2 && shift
        ;;
    -h | --help) exec sed -n '2,6s/^# //p' "$0" ;;
    *) fail "unknown option $1" ;;
    esac
    shift
done

if [ -z "$library" ]; then
    (
        cd "$root"
        # shellcheck source=scripts/setup.sh
        . scripts/setup.sh
        set_up_build
        cargo build --release --locked --target-dir target
    ) >&2
    library=$root/target/release/$built
fi

# The library is replaced and not overwritten, which would crash a host that has it loaded.
pack() {
    local file=$1/Contents/$inside version
    mkdir -p "$(dirname "$file")"
    cp "$library" "$file.new"
    mv -f "$file.new" "$file"
    if [ "$(uname)" = Darwin ]; then
        version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$root/Cargo.toml")
        sed "s/@VERSION@/$version/" "$root/packaging/Info.plist" >"$1/Contents/Info.plist"
        printf 'BNDL????' >"$1/Contents/PkgInfo"
        codesign --force --sign - "$1"
    fi
    echo "$1"
}

pack "$bundle"
[ -z "$folder" ] || pack "$folder/earfield.vst3"
