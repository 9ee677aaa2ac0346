"""Measures how pure a tone stays while the listener moves, for every method and for Csound.

Usage: motion.py EARFIELD

A tone comes from the front, at 48 kHz. The figure is the share of its energy that lies further
than 100 Hz from it, over one whole turn at 90 degrees a second, in the worse ear. Csound's
hrtfmove and hrtfmove2 come from Debian's csound and csound-data.
"""

import math
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import signal
from scipy.io import wavfile

RATE_HZ = 48_000
BLOCK = 128
SECONDS = 5
TONES_HZ = (500, 4000)
INTERPOLATIONS = ("aligned", "phase-truncation", "functional", "minimum-phase", "nearest")
METHODS = {name: [f"--set=hrtf.interpolation={name}"] for name in INTERPOLATIONS}
METHODS |= {name: [f"--set=hrtf.model={name}"] for name in ("factorised", "capz")}
METHODS["capr"] = ["--set=hrtf.model=capz", "--set=hrtf.interpolation=capr"]
HRTFS = ", ".join(f'"/usr/share/csound/hrtf/hrtf-48000-{ear}.dat"' for ear in ("left", "right"))
OPCODES = {
    "phase truncation": f"hrtfmove aIn, kAz, 0, {HRTFS}, 0, 8, {RATE_HZ}",
    "minimum phase": f"hrtfmove aIn, kAz, 0, {HRTFS}, 1, 8, {RATE_HZ}",
    "functional": f"hrtfmove2 aIn, kAz, 0, {HRTFS}, 4, 9, {RATE_HZ}",
}


def spill_db(path: Path, tone_hz: int) -> float:
    """From overlapping windows, so that every part of the turn counts alike."""
    ears = wavfile.read(path)[1][RATE_HZ // 2 : SECONDS * RATE_HZ - RATE_HZ // 4].astype(float)
    hz, power = signal.welch(ears, RATE_HZ, ("kaiser", 18), 12_000, 10_500, detrend=False, axis=0)
    return float(10 * np.log10(max(power[abs(hz - tone_hz) > 100].sum(0) / power.sum(0))))


def turning(t: float) -> str:
    """The message for a time."""
    return f"/listener/yaw {90 * t % 360}"


def walking(t: float) -> str:
    """A circle of 1 m, at 1 m/s."""
    return f"/listener/position {math.sin(t)} {1 - math.cos(t)} 0"


def ours(
    folder: Path, tone_hz: int, poses: float, move: Callable[[float], str], *settings: str
) -> float:
    """Renders with so many poses a second."""
    tone = 0.25 * np.sin(2 * np.pi * tone_hz * np.arange(SECONDS * RATE_HZ) / RATE_HZ)
    wavfile.write(folder / "in.wav", RATE_HZ, tone.astype(np.float32))
    times = np.arange(SECONDS * poses) / poses
    (folder / "score").write_text("\n".join(f"{t} {move(t)}" for t in times))
    earfield = str(Path(sys.argv[1]).resolve())
    command = [earfield, "render", "in.wav", "out.wav", "--layout=mono", "--score=score"]
    subprocess.run([*command, *settings], cwd=folder, check=True, capture_output=True)
    return spill_db(folder / "out.wav", tone_hz)


def csound(folder: Path, tone_hz: int, poses: float, opcode: str) -> float:
    """The same turn, for which Csound's source goes to the right."""
    (folder / "a.csd").write_text(
        f"<CsoundSynthesizer>\n<CsInstruments>\nsr = {RATE_HZ}\nksmps = {BLOCK}\nnchnls = 2\n"
        f"0dbfs = 1\ninstr 1\naIn poscil 0.25, {tone_hz}\n"
        f"kAz = 90 * floor(timeinsts() * {poses} + 1e-6) / {poses}\n"
        f"aL, aR {opcode}\nouts aL, aR\nendin\n</CsInstruments>\n"
        f"<CsScore>\ni 1 0 {SECONDS}\n</CsScore>\n</CsoundSynthesizer>\n"
    )
    command = ["csound", "-W", "-f", "--nopeaks", "-o", "out.wav", "a.csd"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return spill_db(folder / "out.wav", tone_hz)


def main() -> None:
    """Prints a row for each method."""
    warnings.simplefilter("ignore", wavfile.WavFileWarning)
    every_block = RATE_HZ / BLOCK
    turns = [(tone_hz, poses) for poses in (every_block, 50) for tone_hz in TONES_HZ]
    print(f"{'dB at 500 Hz and 4 kHz':26} every block  50 a second  walking in the studio")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = {}
        for method, chosen in METHODS.items():
            row = [ours(folder, *turn, turning, *chosen, "--room=anechoic") for turn in turns]
            rows[method] = row + [
                ours(folder, hz, every_block, walking, *chosen) for hz in TONES_HZ
            ]
        for method, opcode in OPCODES.items():
            rows[f"Csound, {method}"] = [csound(folder, *turn, opcode) for turn in turns]
    for label, row in rows.items():
        pairs = (f"{low:5.0f}{high:5.0f}" for low, high in zip(row[::2], row[1::2]))
        print(f"{label:26}{'   '.join(pairs)}")


if __name__ == "__main__":
    main()
