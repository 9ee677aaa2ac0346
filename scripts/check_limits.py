"""Checks that input past each limit is refused quickly, in little memory, and by that limit.

Usage: check_limits.py EARFIELD

Each case runs with 1 GiB of address space and one second of processor time, which unlike the time
on the clock does not depend on what else the machine is doing.
"""

import os
import resource
import socket
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np
from scipy.io import wavfile

# The arguments, and what the message must say.
CASES = [
    ("check --config speakers.toml", "256 speakers"),
    ("check --set layout.array=ring --set layout.count=257", "256"),
    ("check --set input.format=objects --set objects.count=257", "256"),
    ("check --set layout.speakers=[{azimuth=0,input=257}]", "256"),
    ("render wide.wav out.wav", "limit is 256"),
    ("check --set ambisonics.order=8", "1 to 7"),
    ("render eighth.wav out.wav --set input.format=ambisonics", "orders 1 to 7"),
    ("render slow.wav out.wav", "8000 to 384000"),
    ("render fast.wav out.wav", "8000 to 384000"),
    ("check --rate 384001", "384000"),
    ("check --set room.size=[1.9,4,3]", "2 to 200"),
    ("check --set room.size=[201,4,3]", "2 to 200"),
    ("check --set room.plan=[0,0,201,0,0,9]", "0 to 200"),
    ("check --config star.toml", "limit of 1500"),
    ("check --config long.txt", "limit of 1 MiB"),
    ("check --config /dev/zero", "limit of 1 MiB"),
    ("check --layout long.txt", "limit of 1 MiB"),
    ("check --set output.headphone_eq=long.txt", "limit of 1 MiB"),
    ("check --set output.headphone_eq=endless.wav", "limit of 65536"),
    ("render in.wav out.wav --score long.txt", "limit of 256 MiB"),
    ("render talkative.wav out.wav", "limit of 256 MiB"),
    ("check nested.wav", "limit of 64 levels"),
    ("check --room endless.wav", "limit of"),
    ("ir out.sofa --layout 7.1.4 --room hall --yaw-step 1", "limit of 1 GiB"),
    *(
        (f"{command} {name}.sofa", words)
        for command in ("hrtf", "check --hrtf", "check --room")
        for name, words in [
            ("huge", "limit of 1 GiB"),
            ("overflowing", "limit of 1 GiB"),
            ("chunked", "limit of 1 GiB"),
            ("many", "limit of 250000"),
            ("boasting", "larger than the file"),
            ("wordy", "does not hold numbers"),
            ("positions", "SourcePosition has shape"),
        ]
    ),
    ("check --layout mono --room lasting.sofa", "limit of 30"),
    ("check --layout mono --room growing.sofa --rate 384000", "limit of 1 GiB"),
]


def write_sofa(path: Path, shape: tuple[int, ...], chunk: int = 1, sources: int = 1) -> None:
    """A file of a few kilobytes, since what is never written takes no room."""
    with h5py.File(path, "w") as sofa:
        chunks, any_size = (1, 1, chunk), (None, None, None)
        sofa.create_dataset("Data.IR", shape, "f8", chunks=chunks, maxshape=any_size)
        sofa.create_dataset("SourcePosition", (sources, 3), "f8", chunks=(1, 3))[0] = [0, 0, 2]
        sofa["Data.SamplingRate"] = [8000.0]
        sofa["ListenerPosition"] = np.linspace([0, 0, 0], [0, 0.1, 0], min(shape[0], 20))


def write_files(folder: Path) -> None:
    """Writes all that the cases name."""
    (folder / "speakers.toml").write_text("[[layout.speakers]]\nazimuth = 0\n" * 257)
    turns = np.exp(2j * np.pi * np.arange(24) / 24) * np.tile([9, 8], 12) + 10 + 10j
    star = np.stack([turns.real, turns.imag], axis=1).tolist()
    (folder / "star.toml").write_text(f"[room]\norder = 4\nplan = {star}\n")
    for name, rate_hz, channels in [
        ("in", 48_000, 2),
        ("wide", 48_000, 257),
        ("eighth", 48_000, 81),
        ("slow", 7999, 2),
        ("fast", 384_001, 2),
        ("endless", 48_000, 2),
    ]:
        wavfile.write(folder / f"{name}.wav", rate_hz, np.ones((8, channels), np.int16))
    with (folder / "endless.wav").open("r+b") as endless, (folder / "long.txt").open("wb") as long:
        endless.seek(40)
        endless.write(b"\xff" * 4)
        endless.truncate(2**31)
        long.truncate(2**31)
    plain, nested = (folder / "in.wav").read_bytes(), b"<audioFormatExtended>" + b"<a>" * 10**6
    for name, size, body in [("talkative", 2**31, b""), ("nested", len(nested), nested)]:
        with (folder / f"{name}.wav").open("wb") as master:
            master.write(b"RIFF" + struct.pack("<I", len(plain) + size) + plain[8:])
            master.write(b"axml" + struct.pack("<I", size) + body)
            master.truncate(len(plain) + 8 + size)
    write_sofa(folder / "huge.sofa", (100_000, 2, 100_000))
    write_sofa(folder / "overflowing.sofa", (2**20, 2, 2**38))
    write_sofa(folder / "chunked.sofa", (20, 2, 8), chunk=2**28)
    write_sofa(folder / "many.sofa", (10**7, 2, 1))
    write_sofa(folder / "positions.sofa", (20, 2, 8), sources=5 * 10**7)
    write_sofa(folder / "boasting.sofa", (20, 2, 8))
    # The first chunk that is stored says that it has 4 GiB.
    boasting = bytearray((folder / "boasting.sofa").read_bytes())
    struct.pack_into("<I", boasting, boasting.index(b"TREE\x01") + 24, 2**32 - 1)
    (folder / "boasting.sofa").write_bytes(boasting)
    with h5py.File(folder / "wordy.sofa", "w") as wordy:
        wordy.create_dataset("Data.IR", (1000, 2, 1000), "S100000")
    write_sofa(folder / "lasting.sofa", (1, 2, 31 * 8000))
    write_sofa(folder / "growing.sofa", (20, 2, 29 * 8000))


def confine() -> None:
    """Runs in the child, before the program."""
    resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (1, 1))


def refuses(earfield: str, folder: Path, arguments: str, words: str) -> tuple[bool, float]:
    """Whether a command is refused as bad input with these words, and the seconds that took."""
    began, command = time.monotonic(), [earfield, *arguments.split()]
    done = subprocess.run(command, cwd=folder, preexec_fn=confine, capture_output=True, check=False)
    said = done.stderr.decode()
    is_right = done.returncode == 2 and words in said
    if not is_right:
        print(f"{arguments}: status {done.returncode}, and not {words!r} in: {said}")
    return is_right, time.monotonic() - began


def refuses_deep_bundles(earfield: str) -> tuple[bool, float]:
    """Whether a daemon answers a ping in 16 bundles, and refuses one in 17 or in 3000."""
    command = [
        "prlimit",
        f"--as={2**30}",
        earfield,
        "run",
        "--backend=null",
        "--osc=0",
        "--web=off",
    ]
    # Each thread's own heap would reserve 64 MiB of addresses.
    environment = {**os.environ, "MALLOC_ARENA_MAX": "2"}
    with subprocess.Popen(command, stderr=subprocess.PIPE, env=environment) as daemon:
        try:
            line = next(line for line in daemon.stderr or [] if b"listening for OSC" in line)
            began, answers = time.monotonic(), []
            with socket.socket(type=socket.SOCK_DGRAM) as client:
                client.settimeout(30)
                for depth in (16, 17, 3000):
                    packet = b"/ping\0\0\0,\0\0\0"
                    for _ in range(depth):
                        packet = b"#bundle\0" + struct.pack(">QI", 1, len(packet)) + packet
                    client.sendto(packet, ("127.0.0.1", int(line.rsplit(b":", 1)[1])))
                    answers.append(client.recv(4096))
            seconds = time.monotonic() - began
        finally:
            daemon.terminate()
    is_right = b"/pong" in answers[0] and all(b"limit of 16" in one for one in answers[1:])
    if not is_right:
        print(f"nested bundles were answered with {answers}")
    return is_right, seconds


def main() -> int:
    """Prints each case that fails, and a summary."""
    earfield = str(Path(sys.argv[1]).resolve())
    with tempfile.TemporaryDirectory() as name:
        write_files(Path(name))
        results = [refuses(earfield, Path(name), *case) for case in CASES]
    results.append(refuses_deep_bundles(earfield))
    right, seconds = zip(*results, strict=True)
    print(f"{sum(right)} of {len(right)} were refused, the slowest in {max(seconds):.2f} s")
    return 0 if all(right) else 1


if __name__ == "__main__":
    sys.exit(main())
