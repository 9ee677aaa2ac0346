#!/usr/bin/env bash
# Sets up, then runs every linter and every test. The tests start their own JACK and PipeWire servers.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/setup.sh

has_library() {
    [ -n "$(find /usr/lib*/ -maxdepth 3 -name "$1")" ]
}

has_alsa_plugin() {
    has_library "libasound_module_pcm_$1.so"
}

set_up_build
if ! { cargo clippy --version && cargo fmt --version; } >/dev/null 2>&1; then
    rustup component add clippy rustfmt
fi

# The build needs none of what follows, which mostly waits for downloads.
cargo test --locked --no-run &
build=$!
trap 'kill $build' EXIT

need jackd2 command -v jack_lsp
need pipewire command -v pipewire
need wireplumber command -v wireplumber
need pipewire-pulse command -v pipewire-pulse
need pipewire-jack command -v pw-jack
need pipewire-alsa has_alsa_plugin pipewire
need pulseaudio-utils command -v pactl
need dbus-daemon command -v dbus-daemon
need mpv command -v mpv
need ambdec command -v ambdec_cli
need qemu-user command -v qemu-x86_64
need util-linux command -v taskset
need ffmpeg command -v ffmpeg
need libmysofa-utils command -v mysofa2json
need flac command -v flac
need bsdutils command -v script
need liblo-tools command -v oscsend
need puredata-core command -v pd
need supercollider-language command -v sclang
need libasound2-plugins has_alsa_plugin jack
need alsa-utils test -f /usr/share/sounds/alsa/Front_Center.wav
need python3-venv python3 -c 'import ensurepip'
need chromium command -v chromium
need fonts-dejavu-core test -d /usr/share/fonts/truetype/dejavu
need ardour compgen -G '/usr/bin/ardour*-lua'
need xvfb command -v Xvfb
need libgl1 has_library libGL.so.1
need npm command -v npm
need groff-base command -v groff
need cppcheck command -v cppcheck
need shellcheck command -v shellcheck
install_missing

venv=target/venv
if ! cat scripts/requirements*.txt | cmp -s - $venv/requirements.txt; then
    python3 -m venv $venv
    $venv/bin/pip install --quiet --disable-pip-version-check -r scripts/requirements.txt
    $venv/bin/pip install --quiet --disable-pip-version-check --no-deps \
        -r scripts/requirements-no-deps.txt
    python3 -m venv $venv-ear
    $venv-ear/bin/pip install --quiet --disable-pip-version-check -r scripts/requirements-ear.txt
    cat scripts/requirements*.txt >$venv/requirements.txt
fi

# Node.js only checks the page. It is not needed to build or to run it.
if ! cmp -s package-lock.json node_modules/installed.json; then
    npm ci --no-audit --no-fund --loglevel=error
    cp package-lock.json node_modules/installed.json
fi

cargo fmt --check
npm run --silent check
shellcheck scripts/*.sh scripts/peers/*.sh .ci/run
cppcheck --quiet --error-exitcode=1 --enable=warning,portability scripts/peers/*.c
$venv/bin/ruff check scripts
$venv/bin/ruff format --check scripts
$venv/bin/mypy --config-file scripts/pyproject.toml scripts

trap - EXIT
wait $build
earfield=${CARGO_TARGET_DIR:-target}/debug/earfield
library=${earfield%/*}/deps/libearfield_plugin.so
bundle=$(scripts/plugin.sh --library "$library" --bundle target/test/earfield.vst3)

# The live tests mostly wait, so what needs no clock is done beside them.
(
    renice -n 19 -p $BASHPID >/dev/null
    for script in compare_pyroomacoustics compare_sofar check_limits; do
        $venv/bin/python scripts/$script.py "$earfield"
    done
    $venv/bin/python scripts/check_dawdreamer.py "$earfield" "$bundle"
    $venv-ear/bin/python scripts/compare_ear.py "$earfield"
    cargo clippy --all-targets --locked --jobs 1 -- -D warnings
) >target/beside.log 2>&1 &
beside=$!
status=0
cargo test --locked --no-fail-fast || status=$?
wait $beside || status=$?
cat target/beside.log
for script in compare_ambdec compare_pyheadtracker; do
    $venv/bin/python scripts/$script.py "$earfield"
done
$venv/bin/python scripts/check_ardour.py "$earfield" "$bundle"
[ $status = 0 ]
