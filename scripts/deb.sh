#!/usr/bin/env bash
# Builds a Debian package in target/ or in $DEB_FOLDER, and prints its path.
# Usage: deb.sh [EARFIELD [LIBRARY]], to pack a program and a plug-in that are already built.
set -euo pipefail
program=${1:+$(realpath "$1")}
library=${2:+$(realpath "$2")}
folder=$(realpath -m "${DEB_FOLDER:-$(dirname "$0")/../target}")
cd "$(dirname "$0")/.."
if [ -z "$program" ]; then
    scripts/start.sh --version >&2
    program=$PWD/target/release/earfield
fi

version=$("$program" --version | cut -d' ' -f2)
architecture=$(dpkg --print-architecture)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
umask 022
root=$work/debian/earfield
share=$root/usr/share
doc=$share/doc/earfield

put() {
    install -D -m 644 /dev/stdin "$1"
}

install -D -s "$program" "$root/usr/bin/earfield"
scripts/plugin.sh ${library:+--library "$library"} --bundle "$root/usr/lib/vst3/earfield.vst3" >&2
plugin=$(find "$root/usr/lib/vst3" -name earfield.so)
strip --strip-unneeded "$plugin"
chmod 644 "$plugin"
put "$root/usr/lib/systemd/user/earfield.service" <packaging/earfield.service
"$program" man | gzip -9n | put "$share/man/man1/earfield.1.gz"
"$program" completions bash | put "$share/bash-completion/completions/earfield"
"$program" completions zsh | put "$share/zsh/vendor-completions/_earfield"
"$program" completions fish | put "$share/fish/vendor_completions.d/earfield.fish"
cat LICENSE-MIT - crates/hrtf/data/README.md <<'END' | put "$doc/copyright"

You may instead choose the Apache License 2.0, in /usr/share/common-licenses/Apache-2.0.

END
cp -r --no-preserve=mode README.md docs configs clients "$doc"

# The libraries that it links. JACK's is loaded only if it is there.
touch "$work/debian/control"
depends=$(cd "$work" && dpkg-shlibdeps -O debian/earfield/usr/bin/earfield "$plugin" 2>/dev/null | cut -d= -f2-)
put "$root/DEBIAN/control" <<END
Package: earfield
Version: $version
Architecture: $architecture
Maintainer: ${DEBFULLNAME:-earfield} <${DEBEMAIL:-earfield@localhost}>
Installed-Size: $(du -sk "$root" | cut -f1)
Depends: $depends
Recommends: ffmpeg, xdg-utils
Suggests: pipewire | jackd2
Section: sound
Priority: optional
Description: monitor multichannel mixes on headphones
 Inputs play through virtual loudspeakers in a simulated or measured room,
 in which the listener can walk and turn. It is fed over JACK or PipeWire,
 or runs in a DAW as a VST3 plug-in, and is controlled by OSC or from a
 web page.
END

mkdir -p "$folder"
package=$folder/earfield_${version}_$architecture.deb
dpkg-deb --root-owner-group -Zgzip --build "$root" "$package" >&2
echo "$package"
