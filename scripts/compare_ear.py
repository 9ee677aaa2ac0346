"""Compares `earfield feeds` with the EBU ADM Renderer, `ear`, which is BS.2127's reference.

    python scripts/compare_ear.py target/debug/earfield [--seeds N] [--more-layouts]

It needs scripts/requirements-ear.txt, in an environment of its own. The scenes are random and
seeded, one for each feature. The masters in $EARFIELD_CORPUS/adm are compared too, if that is set.
The error is that of the worst 10 ms, over all speakers, against the reference's mean level.
"""

import argparse
import copy
import os
import random
import re
import struct
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import wavfile

from adm_files import ATMOS_BED, RATE, Block, Master, clock, position, tag

warnings.simplefilter("ignore")

from attr import evolve
from ear.common import PolarPosition
from ear.core import Renderer, bs2051
from ear.core.select_items import select_rendering_items
from ear.fileio import openBw64Adm
from ear.fileio.adm import timing_fixes
from ear.fileio.adm.adm import ADM
from ear.fileio.adm.common_definitions import load_common_definitions

Samples = NDArray[np.float64]

LIMIT_DB = -60.0

LAYOUTS = {"stereo": "0+2+0", "5.1": "0+5+0", "7.1.4": "4+7+0", "22.2": "9+10+3"}
MORE_LAYOUTS = {"7.1": "0+7+0", "5.1.2": "2+5+0", "5.1.4": "4+5+0"}

# A user's own 7.1.4, with its speakers off their nominal places.
OWN_ANGLES = [(33, 0), (-31, 0), (0, 0), None, (100, 0), (-96, 0), (146, 0), (-142, 0)]
OWN_ANGLES += [(40, 45), (-42, 43), (128, 48), (-131, 46)]

# A scene's length, in units of 10 µs.
TICKS = 25_000

POLAR = ("azimuth", "elevation", "distance")
OBJECT_FEATURES = ["position", "ramps", "extent", "diffuse", "lock", "zones", "divergence"]


def sometimes(dice: random.Random, usual: float, *special: float) -> float:
    """Edges of regions and places of speakers are where panners go wrong."""
    return dice.choice(special) if dice.random() < 0.3 else usual


def some_place(dice: random.Random, is_cartesian: bool, may_be_near: bool = False) -> list[float]:
    if is_cartesian:
        return [sometimes(dice, dice.uniform(-1, 1), -1, 0, 1) for _ in range(3)]
    return [
        sometimes(dice, dice.uniform(-180, 180), 0, 30, -30, 45, 90, -110, 135, 180),
        sometimes(dice, dice.uniform(-90, 90), 0, 0, 30, -30, 90, -90),
        sometimes(dice, 1, 0, dice.random(), dice.uniform(1, 2)) if may_be_near else 1,
    ]


def some_zone(dice: random.Random) -> str:
    if dice.random() < 0.5:
        ranges = {axis: sorted(dice.uniform(-1.6, 1.6) for _ in "12") for axis in "XYZ"}
    else:
        ranges = {"Azimuth": [dice.uniform(-180, 180) for _ in "12"]}
        ranges["Elevation"] = [dice.choice([-90, -10, 15]), dice.choice([20, 45, 90])]
    ends = {
        end + key: both[at] for key, both in ranges.items() for at, end in enumerate(["min", "max"])
    }
    return tag("zone", "", **ends)


def object_block(dice: random.Random, is_cartesian: bool, features: list[str], ticks: int) -> str:
    place = some_place(dice, is_cartesian, "extent" in features)
    text = position("XYZ" if is_cartesian else POLAR, place)
    text += tag("cartesian", int(is_cartesian)) + tag("gain", dice.uniform(0.5, 1.5))
    if "ramps" in features and dice.random() < 0.6:
        length = {"interpolationLength": f"{dice.randint(0, ticks) / 1e5:.5f}"}
        text += tag("jumpPosition", 1, **(length if dice.random() < 0.7 else {}))
    if "extent" in features:
        for name in ["width", "height", "depth"]:
            most = 1 if is_cartesian or name == "depth" else 360
            text += tag(name, most * sometimes(dice, dice.random() ** 3, 0, 0, 1))
    if "diffuse" in features:
        text += tag("diffuse", sometimes(dice, dice.random(), 0, 1))
    if "lock" in features:
        reach = {"maxDistance": dice.uniform(0, 1)} if dice.random() < 0.5 else {}
        text += tag("channelLock", 1, **reach)
    if "zones" in features:
        text += tag("zoneExclusion", "".join(some_zone(dice) for _ in range(dice.randint(1, 3))))
    if "divergence" in features:
        name, most = ("positionRange", 1) if is_cartesian else ("azimuthRange", 180)
        reach = {name: dice.uniform(0, most)} if dice.random() < 0.8 else {}
        text += tag("objectDivergence", sometimes(dice, dice.random(), 0, 1), **reach)
    return text


def objects(dice: random.Random, is_cartesian: bool, features: list[str]) -> Master:
    master = Master()
    for _ in range(3):
        offset = dice.randint(0, 2000) if "ramps" in features else 0
        blocks, start = [], 0
        while start + offset < TICKS - 2000:
            length = dice.randint(1, 1500)
            own = [one for one in features if len(features) == 1 or dice.random() < 0.5]
            blocks.append(Block(object_block(dice, is_cartesian, own, length), start, length))
            has_gap = "ramps" in features and dice.random() < 0.15
            start += length + (dice.randint(5, 300) if has_gap else 0)
        master.add("Objects", [blocks], start=clock(offset), duration=clock(start))
    return master


def channels_of(pack: Any) -> list[str]:
    inner = [channel for one in pack.audioPackFormats for channel in channels_of(one)]
    return inner + [channel.id for channel in pack.audioChannelFormats]


def common_packs(kind: str) -> Master:
    """Every pack of one type in BS.2094, each for its own share of the time."""
    definitions, master = ADM(), Master()
    load_common_definitions(definitions)
    packs = [pack for pack in definitions.audioPackFormats if pack.type.name == kind]
    # The reference's 7.1.2 has M-090 and T+000 for its side speakers.
    packs = [pack for pack in packs if pack.id != "AP_00010016"]
    # There is room for 254 tracks, and the N3D packs of orders 4 to 6 add nothing new.
    packs = [pack for pack in packs if pack.id not in {f"AP_0004001{n}" for n in "456"}]
    for index, pack in enumerate(packs):
        share = TICKS // len(packs)
        master.add_common(
            pack.id, channels_of(pack), start=clock(index * share), duration=clock(share)
        )
    return master


def own_beds(dice: random.Random) -> Master:
    master = Master()
    atmos = [
        tag("speakerLabel", label.replace("RC_LFE", "LFE1")) + position("XYZ", place)
        for label, place in ATMOS_BED.items()
    ]
    master.add("DirectSpeakers", [[Block(text)] for text in atmos])
    channels = []
    for _ in range(24):
        is_cartesian = dice.random() < 0.5
        names, place = "XYZ" if is_cartesian else POLAR, some_place(dice, is_cartesian)
        label = dice.choice(["", "", "other", "M+110", "U-045", "B+000", "LFE2", "M+060"])
        text = (tag("speakerLabel", label) if label else "") + position(names, place)
        if dice.random() < 0.6:
            reaches = [(0.7, 1)] * 3 if is_cartesian else [(40, 180), (35, 90)]
            for name, value, (reach, most) in zip(names, place, reaches):
                text += tag("position", max(value - reach, -most), coordinate=name, bound="min")
                text += tag("position", min(value + reach, most), coordinate=name, bound="max")
        channels.append([Block(text)])
    master.add("DirectSpeakers", channels)
    return master


def everything(dice: random.Random) -> Master:
    master = objects(dice, dice.random() < 0.5, OBJECT_FEATURES)
    master.add_common("AP_00010003", [f"AC_0001000{number}" for number in range(1, 7)])
    master.add_common("AP_00040001", [f"AC_0004000{number}" for number in range(1, 5)])
    return master


def scenes(seed: int) -> Iterator[tuple[str, Master]]:
    dice = random.Random(seed)
    for kind in ["polar", "Cartesian"]:
        for feature in OBJECT_FEATURES:
            yield f"{kind} {feature}", objects(dice, kind == "Cartesian", [feature])
        yield f"{kind} all at once", objects(dice, kind == "Cartesian", OBJECT_FEATURES)
    yield "beds of their own", own_beds(dice)
    yield "bed, objects and ambisonics", everything(dice)
    if seed == 0:
        yield "common beds", common_packs("DirectSpeakers")
        yield "common ambisonics", common_packs("HOA")


def from_corpus(path: Path, folder: Path) -> Iterator["Case"]:
    """earfield is given the metadata as it is, and `ear` a copy with Dolby's habits taken out."""
    whole = bytearray(path.read_bytes())
    if b"chna" not in whole:
        return
    start = whole.index(b"data") + 8
    size = struct.unpack_from("<I", whole, start - 4)[0]
    if not any(whole[start : start + size]):
        # A silent master would match whatever its gains were, so it gets noise of 24 bits.
        words = np.random.default_rng(0).integers(-(2**19), 2**19, size // 3).astype("<i4")
        whole[start : start + size] = words.reshape(-1, 1).view(np.uint8)[:, :3].tobytes()
        path = folder / path.name
        path.write_bytes(whole)
    if b"dbmd" not in whole:
        yield Case(path.name, path, path)
        return

    def without_pack(stream: re.Match[bytes]) -> bytes:
        reference = re.compile(rb"<audioPackFormatIDRef>.*?</audioPackFormatIDRef>")
        return reference.sub(lambda found: b" " * len(found[0]), stream[0])

    mended = re.sub(rb"(?s)<audioStreamFormat .*?</audioStreamFormat>", without_pack, bytes(whole))
    mended = mended.replace(b">RC_LFE</speakerLabel>", b">LFE1</speakerLabel>  ")
    (folder / "mended.wav").write_bytes(mended)
    yield Case(path.name, path, folder / "mended.wav")


class Case:
    """A master for earfield, and the same as `ear` has read it."""

    def __init__(self, name: str, path: Path, for_ear: Path) -> None:
        self.name, self.path = name, path
        with openBw64Adm(str(for_ear)) as file:
            self.adm, self.rate = file.adm, file.sampleRate
            self.samples = np.concatenate(list(file.iter_sample_blocks(1 << 16)))
        if for_ear != path:
            timing_fixes.fix_blockFormat_timings(self.adm)

    def by_ear(self, pristine: Any) -> Samples:
        renderer = copy.deepcopy(pristine)
        renderer.set_rendering_items(select_rendering_items(self.adm))
        body = renderer.render(self.rate, self.samples)
        return np.concatenate([body, renderer.get_tail(self.rate, self.samples.shape[1])])

    def by_earfield(self, earfield: str, layout: str, output: Path) -> Samples:
        command = [earfield, "feeds", str(self.path), str(output), "--layout", layout]
        done = subprocess.run([*command, "--trim", "--force"], capture_output=True, check=False)
        if done.returncode != 0:
            sys.exit(f"{self.name} on {layout}: {done.stderr.decode()}")
        return np.asarray(wavfile.read(output)[1], dtype=np.float64)


def error_db(ours: Samples, theirs: Samples) -> float:
    if ours.shape != theirs.shape:
        sys.exit(f"earfield wrote {ours.shape} frames and channels, and ear {theirs.shape}")
    power = np.sum((ours - theirs) ** 2, axis=1)
    worst = max(part.mean() for part in np.array_split(power, max(1, len(power) // 480)))
    return float(10 * np.log10(max(worst / np.mean(np.sum(theirs**2, axis=1)), 1e-20)))


def own_layout(folder: Path) -> tuple[str, Any]:
    layout, text = bs2051.get_layout("4+7+0"), ""
    channels = list(layout.channels)
    for index, angles in enumerate(OWN_ANGLES):
        text += "[[layout.speakers]]\n"
        text += f"azimuth = {angles[0]}\nelevation = {angles[1]}\n" if angles else "lfe = true\n"
        if angles:
            channels[index] = evolve(channels[index], polar_position=PolarPosition(*angles))
    (folder / "own.toml").write_text(text)
    return str(folder / "own.toml"), evolve(layout, channels=channels)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earfield")
    parser.add_argument("--seeds", type=int, default=1, help="scenes for each feature")
    parser.add_argument("--more-layouts", action="store_true", help="other systems, and an own rig")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, cases = Path(name), []
        for seed in range(arguments.seeds):
            for index, (feature, master) in enumerate(scenes(seed)):
                path, frames = folder / f"{seed}-{index}.wav", TICKS * RATE // 100_000
                dice = np.random.default_rng(seed)
                master.write(path, dice.uniform(-0.1, 0.1, (frames, len(master.tracks))))
                cases.append(Case(feature, path, path))
        if corpus := os.environ.get("EARFIELD_CORPUS"):
            for path in sorted(Path(corpus, "adm").rglob("*.wav")):
                cases.extend(from_corpus(path, folder))
        else:
            print("skipped the corpus: EARFIELD_CORPUS is not set")

        systems = LAYOUTS | (MORE_LAYOUTS if arguments.more_layouts else {})
        layouts = {key: (key, bs2051.get_layout(system)) for key, system in systems.items()}
        if arguments.more_layouts:
            layouts["own"] = own_layout(folder)
        worst: dict[str, dict[str, float]] = {}
        for key, (option, layout) in layouts.items():
            pristine = Renderer(layout)
            # Its decoder takes seconds to prepare, so that is done once for all copies.
            pristine._hoa_renderer._decoder_design.init_slow()
            for case in cases:
                ours = case.by_earfield(arguments.earfield, option, folder / "feeds.wav")
                error, row = error_db(ours, case.by_ear(pristine)), worst.setdefault(case.name, {})
                row[key] = float(np.max([error, row.get(key, error)]))

    print(f"{'error against ear, in dB':30}" + "".join(f"{key:>8}" for key in layouts))
    for feature, row in worst.items():
        print(f"{feature:30}" + "".join(f"{error:8.0f}" for error in row.values()))
    failed = [
        feature for feature, row in worst.items() if not np.max(list(row.values())) <= LIMIT_DB
    ]
    if failed:
        sys.exit(f"over {LIMIT_DB:.0f} dB: {', '.join(failed)}")


if __name__ == "__main__":
    main()
