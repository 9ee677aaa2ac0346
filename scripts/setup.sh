# shellcheck shell=bash
# Sourced by start.sh and test.sh: installs what is missing on Debian, and names it elsewhere.

missing=()

# need PACKAGE COMMAND...: the package is missing if the command fails.
need() {
    "${@:2}" >/dev/null 2>&1 || missing+=("$1")
}

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

install_missing() {
    [ ${#missing[@]} -gt 0 ] || return 0
    if ! command -v apt-get >/dev/null; then
        echo "Install what Debian calls: ${missing[*]}. Then run this again." >&2
        exit 1
    fi
    echo "Installing ${missing[*]}" >&2
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}"
    missing=()
}

has_recent_rust() {
    local least have
    least=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
    have=$(cargo --version 2>/dev/null | cut -d' ' -f2)
    [ -n "$have" ] && printf '%s\n' "$least" "$have" | sort -VC
}

# Debian's plain Rust is too old. It keeps a recent one for building browsers, and failing that
# rustup has one.
install_rust() {
    if ! command -v cargo >/dev/null && command -v apt-get >/dev/null; then
        as_root apt-get update -qq
        if apt-cache show cargo-web >/dev/null 2>&1; then
            missing+=(cargo-web rustfmt-web rust-web-clippy)
            install_missing
            has_recent_rust && return
        fi
    fi
    echo "Installing Rust with rustup" >&2
    if command -v rustup >/dev/null; then
        rustup update stable
        export RUSTUP_TOOLCHAIN=stable
    else
        need curl command -v curl
        install_missing
        curl --proto '=https' -sSf https://sh.rustup.rs | sh -s -- -y --no-modify-path
    fi
}

set_up_build() {
    need build-essential command -v cc
    if [ "$(uname)" = Linux ]; then
        need ca-certificates test -s /etc/ssl/certs/ca-certificates.crt -o -d /etc/pki/tls
        need pkg-config command -v pkg-config
        need libjack-jackd2-dev pkg-config --exists jack
        need libasound2-dev pkg-config --exists alsa
    fi
    install_missing
    has_recent_rust || PATH="${CARGO_HOME:-$HOME/.cargo}/bin:$PATH"
    has_recent_rust || install_rust
}
