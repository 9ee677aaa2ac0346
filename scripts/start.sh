#!/usr/bin/env bash
# Sets up, builds, and plays the demo. With arguments, it runs earfield with those.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
(
    cd "$root"
    # shellcheck source=scripts/setup.sh
    . scripts/setup.sh
    set_up_build
    cargo build --release --locked --target-dir target
)
earfield=$root/target/release/earfield
[ $# -eq 0 ] || exec "$earfield" "$@"
"$earfield" demo
echo "To hear your own mix: $0 run --layout 5.1, or $0 render mix.wav ears.wav" >&2
