"""Compares earfield's early reflections with those of pyroomacoustics.

Usage: compare_pyroomacoustics.py EARFIELD

Both play an impulse in a room whose six surfaces differ. earfield listens through a set of plain
impulses, which makes it a microphone. The direct sound is left out, or it would hide the rest.
"""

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


def from_earfield(earfield: str, folder: Path, order: int) -> Signal:
    """The left ear's response."""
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
    command = [earfield, "render", str(folder / "in.wav"), str(folder / "out.wav")]
    subprocess.run(command + [f"--set={setting}" for setting in settings], check=True)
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


def reflections(response: Signal, direct: Signal) -> Signal:
    """What follows the direct sound from 200 to 1500 Hz, timed and scaled by the direct sound."""
    whole, alone = (np.pad(x, (0, RATE_HZ - len(x))) for x in (response, direct))
    start = int(np.argmax(np.abs(alone)))
    band = signal.butter(4, [200, 1500], "bandpass", fs=RATE_HZ, output="sos")
    scale = np.linalg.norm(signal.sosfilt(band, alone))
    return np.asarray(signal.sosfilt(band, whole - alone)[start : start + RATE_HZ // 4] / scale)


def main() -> int:
    """Prints a line for each order, and fails if any disagrees."""
    # Its high-pass filter would turn the phase of the bass.
    pra.constants.set("rir_hpf_enable", False)
    agrees = True
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_inputs(folder)
        direct = from_earfield(sys.argv[1], folder, 0), from_pyroomacoustics(0)
        for order in range(1, 5):
            ours = reflections(from_earfield(sys.argv[1], folder, order), direct[0])
            theirs = reflections(from_pyroomacoustics(order), direct[1])
            correlation = ours @ theirs / np.linalg.norm(ours) / np.linalg.norm(theirs)
            level_db = 10 * np.log10((ours @ ours) / (theirs @ theirs))
            print(f"order {order}: correlation {correlation:.5f}, level {level_db:+.2f} dB")
            agrees &= bool(correlation >= LEAST_CORRELATION and abs(level_db) <= 0.2)
    return 0 if agrees else 1


if __name__ == "__main__":
    sys.exit(main())
