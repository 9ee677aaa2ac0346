"""Measures earfield beside Csound: 7.1.4 in the studio, at 48 kHz in blocks of 128.

Usage: benchmark.py EARFIELD

Csound's hrtfearly and hrtfreverb are the reference implementation of the same design. They come
from Debian's csound and csound-data, and memory is read with Debian's time. Each figure is of the
whole process, start-up included, and is the best of three runs.
"""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.io import wavfile

RATE_HZ = 48_000
BLOCK = 128
SECONDS = 20
HRTFS = ", ".join(f'"/usr/share/csound/hrtf/hrtf-48000-{ear}.dat"' for ear in ("left", "right"))


def write_score(path: Path, walking: bool) -> None:
    """A new pose for every block: yaw swings by 60 degrees every 4 s, and the walk is 1 m/s."""
    lines = []
    for block in range(SECONDS * RATE_HZ // BLOCK):
        t = block * BLOCK / RATE_HZ
        lines.append(f"{t:.6f} /listener/ypr {60 * math.sin(t * math.pi / 2):.4f} 0 0")
        if walking:
            lines.append(f"{t:.6f} /listener/position {math.sin(t):.5f} {1 - math.cos(t):.5f} 0")
    path.write_text("\n".join(lines))


def write_csd(path: Path, earfield: str) -> None:
    """The turning scene for Csound, whose x is to the right and y to the front."""
    check = subprocess.check_output([earfield, "check", "--json", "--layout", "7.1.4"])
    scene = json.loads(check)
    depth, width, height = scene["room"]["size"]

    def place(point: list[float]) -> str:
        x, y, z = np.add(point, scene["room"]["origin"])
        return f"{width - y}, {x}, {z}"

    # Order 2 in three dimensions, then the size, and the absorption and equaliser of each surface.
    room = f"8, {RATE_HZ}, 2, 1, kyaw, {width}, {depth}, {height}" + ", 0.4, 0.35, 1, 1, 1" * 3
    channels = ", ".join(f"a{speaker['number']}" for speaker in scene["speakers"])
    lines = [
        f"<CsoundSynthesizer>\n<CsInstruments>\nsr = {RATE_HZ}\nksmps = {BLOCK}\nnchnls = 2",
        "0dbfs = 1\ninstr 1\nkyaw oscili 60, 0.25\naL = 0\naR = 0\naSum = 0",
        f'{channels} soundin "{path.parent / "in.wav"}"',
    ]
    for speaker in scene["speakers"]:
        if not speaker["lfe"]:
            source = f"a{speaker['number']}"
            places = f"{place(speaker['position'])}, {place([0, 0, 0])}"
            lines.append(f"al, ar, iLow, iHigh, iPath hrtfearly {source}, {places}, \\")
            lines.append(f"{HRTFS}, 0, {room}\naL += al\naR += ar\naSum += {source}")
    lines.append(f"al, ar, iDelay hrtfreverb aSum, iLow, iHigh, {HRTFS}, {RATE_HZ}, iPath, 2")
    lines.append("outs aL + al, aR + ar\nendin\n</CsInstruments>")
    lines.append(f"<CsScore>\ni 1 0 {SECONDS}\n</CsScore>\n</CsoundSynthesizer>\n")
    path.write_text("\n".join(lines))


def measure(command: list[str], folder: Path) -> tuple[float, float]:
    """The share of one core, and the peak memory in MB, of a command that writes out.wav."""
    runs = []
    for _ in range(3):
        timed = ["/usr/bin/time", "-f", "%U %S %M", "-o", str(folder / "time"), *command]
        subprocess.run(timed, check=True, capture_output=True)
        user, system, kilobytes = map(float, (folder / "time").read_text().split())
        runs.append(((user + system) / SECONDS, kilobytes / 1000))
    if (folder / "out.wav").stat().st_size < 8 * SECONDS * RATE_HZ:
        sys.exit(f"{command[0]} wrote too little")
    (folder / "out.wav").unlink()
    return min(runs)


def main() -> None:
    """Prints a line for each program and scene."""
    earfield = sys.argv[1]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        noise = np.random.default_rng(1).normal(0, 0.03, (SECONDS * RATE_HZ, 12))
        wavfile.write(folder / "in.wav", RATE_HZ, noise.astype(np.float32))
        write_score(folder / "turning", walking=False)
        write_score(folder / "walking", walking=True)
        write_csd(folder / "scene.csd", earfield)
        out = str(folder / "out.wav")
        ours = [earfield, "render", str(folder / "in.wav"), out, "--layout=7.1.4", "--block=128"]
        commands = {
            "Csound, turning": ["csound", "-W", "-f", "-o", out, str(folder / "scene.csd")],
            "earfield, turning": [*ours, f"--score={folder / 'turning'}"],
            "earfield, turning and walking": [*ours, f"--score={folder / 'walking'}"],
            "earfield, still": ours,
        }
        peer = 0.0
        for label, command in commands.items():
            share, megabytes = measure(command, folder)
            peer = peer or share
            print(f"{label:30} {share:6.1%} of a core {peer / share:5.1f}x {megabytes:4.0f} MB")


if __name__ == "__main__":
    main()
