"""Compares earfield's early reflections with those of pyroomacoustics.

Usage: compare_pyroomacoustics.py EARFIELD

Both play an impulse in a box whose six surfaces differ, and in an L whose eight do. earfield
listens through a set of plain impulses, which makes it a microphone. In the box the direct sound is
left out, or it would hide the rest.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pyroomacoustics as pra
from numpy.typing import NDArray
from scipy import signal
from scipy.io import wavfile

Signal = NDArray[np.float64]

RATE_HZ = 48_000
LEAST_CORRELATION = 0.98
SIZE = [6.3, 4.7, 3.1]
ORIGIN = [2.6, 2.1, 1.3]
SPEAKER = [1.9, 1.1, 0.4]
# earfield's name, pyroomacoustics's name, and the absorption.
SURFACES = [
    ("front", "east", 0.1),
    ("back", "west", 0.25),
    ("left", "north", 0.4),
    ("right", "south", 0.55),
    ("ceiling", "ceiling", 0.7),
    ("floor", "floor", 0.02),
]
PLAN: list[list[float]] = [[0, 0], [8.1, 0], [8.1, 3.2], [3.7, 3.2], [3.7, 7.3], [0, 7.3]]
PLAN_WALLS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
# From the sweet spot: in sight of the speaker, and around the corner from it.
PLAN_SPEAKER = [3.9, -0.45, 0.3]
PLAN_LISTENERS = [[0.0, 0.0, 0.0], [-0.35, 3.85, 0.2], [4.45, 0.7, -0.4]]


def write_inputs(folder: Path) -> None:
    """Writes the set of impulses, and an impulse to play."""
    responses = np.zeros((6, 2, 64))
    responses[:, :, 20] = 1
    with h5py.File(folder / "impulses.sofa", "w") as sofa:
        sofa.attrs["DataType"] = np.bytes_("FIR")
        sofa["Data.IR"] = responses
        sofa["Data.SamplingRate"] = [float(RATE_HZ)]
        sofa["SourcePosition"] = np.vstack([np.eye(3), -np.eye(3)])
        sofa["SourcePosition"].attrs["Type"] = np.bytes_("cartesian")
    wavfile.write(folder / "in.wav", RATE_HZ, np.array([0.5, 0], dtype=np.float32))


def scene(folder: Path, order: int, *more: str) -> list[str]:
    """The arguments for the box, with some settings over it."""
    settings = [
        f"layout.speakers=[{{position={SPEAKER}}}]",
        f"room.size={SIZE}",
        f"room.origin={ORIGIN}",
        f"room.order={order}",
        "room.hrtf_order=4",
        "layout.directivity=omni",
        "room.late=off",
        "room.air=false",
        "hrtf.eq=none",
        f"hrtf.file={folder / 'impulses.sofa'}",
        "listener.flight_time=physical",
        *(f"room.{name}={absorption}" for name, _, absorption in SURFACES),
    ]
    return [f"--set={setting}" for setting in [*settings, *more]]


def from_earfield(earfield: str, folder: Path, arguments: list[str]) -> Signal:
    """The left ear's response."""
    command = [earfield, "render", str(folder / "in.wav"), str(folder / "out.wav")]
    subprocess.run(command + arguments, check=True)
    return np.asarray(wavfile.read(folder / "out.wav")[1][:, 0], dtype=np.float64)


def from_pyroomacoustics(order: int) -> Signal:
    """The microphone's response."""
    materials = {name: pra.Material(absorption) for _, name, absorption in SURFACES}
    room = pra.ShoeBox(SIZE, fs=RATE_HZ, materials=materials, max_order=order)
    room.set_sound_speed(343.0)
    room.add_source(np.add(ORIGIN, SPEAKER))
    room.add_microphone(ORIGIN)
    room.compute_rir()
    return np.asarray(room.rir[0][0], dtype=np.float64)


def timed(response: Signal, direct: Signal) -> Signal:
    """A response from 200 to 1500 Hz, timed and scaled by a direct sound."""
    whole, alone = (np.pad(x, (0, RATE_HZ - len(x))) for x in (response, direct))
    start = int(np.argmax(np.abs(alone))) - 400
    band = signal.butter(4, [200, 1500], "bandpass", fs=RATE_HZ, output="sos")
    scale = np.linalg.norm(signal.sosfilt(band, alone))
    return np.asarray(np.roll(signal.sosfilt(band, whole), -start)[: RATE_HZ // 4] / scale)


def reflections(response: Signal, direct: Signal) -> Signal:
    """The same without that direct sound."""
    return timed(response, direct) - timed(direct, direct)


def planned(order: int, listener: list[float]) -> tuple[Signal, int]:
    """The microphone's response in the L, and how many different images it sees."""
    walls = [pra.Material(absorption) for absorption in PLAN_WALLS]
    room = pra.Room.from_corners(np.transpose(PLAN), fs=RATE_HZ, materials=walls, max_order=order)
    room.extrude(SIZE[2], materials={name: pra.Material(a) for _, name, a in SURFACES[4:]})
    room.set_sound_speed(343.0)
    room.add_source(np.add(ORIGIN, PLAN_SPEAKER))
    room.add_microphone(np.add(ORIGIN, listener))
    room.compute_rir()
    return np.asarray(room.rir[0][0], dtype=np.float64), int(np.sum(room.visibility[0][0]))


def agree(label: str, ours: Signal, theirs: Signal) -> bool:
    """Prints how alike two responses are."""
    correlation = ours @ theirs / np.linalg.norm(ours) / np.linalg.norm(theirs)
    level_db = 10 * np.log10((ours @ ours) / (theirs @ theirs))
    print(f"{label}: correlation {correlation:.5f}, level {level_db:+.2f} dB")
    return bool(correlation >= LEAST_CORRELATION and abs(level_db) <= 0.2)


def in_box(earfield: str, folder: Path) -> bool:
    """Whether the reflections of each order agree."""
    direct = from_earfield(earfield, folder, scene(folder, 0)), from_pyroomacoustics(0)
    agrees = True
    for order in range(1, 5):
        ours = reflections(from_earfield(earfield, folder, scene(folder, order)), direct[0])
        theirs = reflections(from_pyroomacoustics(order), direct[1])
        agrees &= agree(f"box, order {order}", ours, theirs)
    return agrees


def in_plan(earfield: str, folder: Path) -> bool:
    """Whether each listener has the same number of paths, and the same response."""
    plan = [f"room.plan={PLAN}", f"room.plan_walls={PLAN_WALLS}"]
    plan.append(f"layout.speakers=[{{position={PLAN_SPEAKER}}}]")
    direct = from_earfield(earfield, folder, scene(folder, 0, *plan))
    their_direct, _ = planned(0, PLAN_LISTENERS[0])
    agrees = True
    for listener in PLAN_LISTENERS:
        for order in (2, 4):
            arguments = scene(folder, order, *plan, f"listener.position={listener}")
            report = json.loads(subprocess.check_output([earfield, "check", "--json", *arguments]))
            (paths,), (theirs, images) = report["room"]["heard_paths"], planned(order, listener)
            ours = timed(from_earfield(earfield, folder, arguments), direct)
            label = f"L at {listener}, order {order}: {paths} paths for {images}"
            agrees &= agree(label, ours, timed(theirs, their_direct)) and paths == images
    return agrees


def main() -> int:
    """Prints a line for each case, and fails if any disagrees."""
    # Its high-pass filter would turn the phase of the bass.
    pra.constants.set("rir_hpf_enable", False)
    with tempfile.TemporaryDirectory() as name:
        write_inputs(Path(name))
        results = [compare(sys.argv[1], Path(name)) for compare in (in_box, in_plan)]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
