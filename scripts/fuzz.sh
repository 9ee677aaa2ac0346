#!/usr/bin/env bash
# Fuzzes the parsers. It needs `cargo install cargo-fuzz`, and scripts/test.sh to have run.
# Usage: fuzz.sh [SECONDS [TARGET]...]
set -euo pipefail
cd "$(dirname "$0")/.."
seconds=${1:-60}
targets=("${@:2}")
[ ${#targets[@]} -gt 0 ] || targets=(text osc responses audio adm state)

corpus=fuzz/corpus
mkdir -p $corpus/{text,osc,responses,audio,adm,state}
cp configs/* $corpus/text
cp tests/released/*.{toml,score,txt,ambdec,json} $corpus/text
cp tests/released/master.xml $corpus/adm
tail -n +2 tests/released/plugin-1.state >$corpus/state/plugin-1
for message in "/listener/ypr fff 1 2 3" "/speaker/*/{mute,solo} i 1" "/layout/load s 7.1" \
    "/adm/obj/1/aed fff 1 2 1" "/object/[1-2]/spiral ffff 1 2 3 4" "/room/plan iiiiii 0 0 9 0 0 9"; do
    read -ra words <<<"$message"
    oscsend - "${words[@]}" >"$corpus/osc/$(cksum <<<"$message" | cut -d' ' -f1)"
done
short=(--room anechoic --rate 8000)
target/debug/earfield ir $corpus/responses/room.sofa "${short[@]}" --at 0,0,0 --at 0,0.1,0
target/debug/earfield ir $corpus/responses/room.wav "${short[@]}" --format hesuvi
# HDF5's oldest form has no checksums to stop a mutation.
target/venv/bin/python - <<'END'
import h5py, numpy
with h5py.File("fuzz/corpus/responses/head.sofa", "w") as sofa:
    sofa.create_dataset("Data.IR", data=numpy.eye(12, 16).reshape(6, 2, 16), compression=1)
    sofa["Data.SamplingRate"], sofa["Data.Delay"] = [8000.0], [[0.0, 1.5]]
    sofa["SourcePosition"] = numpy.vstack([numpy.eye(3), -numpy.eye(3)])
    sofa["SourcePosition"].attrs["Type"] = "cartesian"
END
for kind in pcm_s24le.wav pcm_u8.wav adpcm_ms.wav adpcm_ima_wav.wav pcm_s16be.aiff pcm_alaw.aiff \
    pcm_f32le.caf alac.caf flac.flac flac.ogg libvorbis.ogg; do
    ffmpeg -v error -y -f lavfi -i sine=d=0.03:r=8000 -ac 2 -c:a "${kind%.*}" "$corpus/audio/$kind"
done

# Safe Rust needs no sanitiser, and without one a stable compiler will do.
for target in "${targets[@]}"; do
    cargo fuzz run --sanitizer none --codegen-units 16 "$target" -- \
        -max_total_time="$seconds" -timeout=10 -malloc_limit_mb=1200
done
