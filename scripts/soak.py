"""Runs the daemon on a JACK server of its own, under swaps and constant motion.

Usage: soak.py EARFIELD [MINUTES [PERIOD]]

The defaults are ten minutes and 256 frames. It reports late callbacks, the callback's worst time
and memory, and fails if the daemon dies, refuses a message or falls silent.
"""

import itertools
import math
import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from live import Client, on_jack

POSES_PER_SECOND = 100
SWAP_SECONDS = 2
SWAPS = [
    ("/layout/load", "7.1.4"),
    ("/room/load", "hall"),
    ("/layout/load", "stereo"),
    ("/hrtf/eq", "none"),
    ("/room/load", "small"),
    ("/layout/load", "5.1"),
    ("/hrtf/eq", "diffuse"),
    ("/room/load", "studio"),
]


def megabytes(pid: int, field: str) -> float:
    """A figure from the process's status file."""
    found = re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) / 1000 if found else math.nan


def soak(client: Client, pid: int, minutes: float) -> None:
    """Moves and swaps for a time, and prints a line each minute."""
    swaps = itertools.cycle(SWAPS)
    start = time.monotonic()
    steps = int(minutes * 60 * POSES_PER_SECOND)
    for step in range(1, steps + 1):
        t = step / POSES_PER_SECOND
        time.sleep(max(0.0, start + t - time.monotonic()))
        client.send("/listener/ypr", 90 * math.sin(t), 20 * math.sin(t / 3), 0.0)
        client.send("/listener/position", 0.6 * math.sin(t / 2), 0.6 * math.cos(t / 3), 0.0)
        if step % (SWAP_SECONDS * POSES_PER_SECOND) == 0:
            client.send("/subscribe")
            client.send(*next(swaps))
        client.listen()
        if client.status and (step % (60 * POSES_PER_SECOND) == 0 or step == steps):
            worst_ms, late, overruns = client.status[5:8]
            print(
                f"{t / 60:4.1f} min: {late} late callbacks ({overruns} by earfield), "
                f"worst {worst_ms:.2f} ms, own memory {megabytes(pid, 'RssAnon'):.0f} MB, "
                f"shared with JACK {megabytes(pid, 'RssShmem'):.0f} MB",
                flush=True,
            )


def main() -> int:
    """Starts the server and the daemon, soaks, and stops both."""
    minutes = float(sys.argv[2]) if len(sys.argv) > 2 else 10.0
    period = int(sys.argv[3]) if len(sys.argv) > 3 else 256
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        noise = np.random.default_rng(1).normal(0, 0.03, (480_000, 12))
        wavfile.write(folder / "noise.wav", 48_000, noise.astype(np.float32))
        arguments = ["--layout=7.1.4", f"--play={folder / 'noise.wav'}"]
        with on_jack(sys.argv[1], arguments, period, folder) as (client, daemon):
            soak(client, daemon.pid, minutes)
            quietest_db = client.quietest_db
            print(f"{client.errors} errors; the quietest 50 ms peaked at {quietest_db:.0f} dBFS")
            return int(daemon.poll() is not None or client.errors > 0 or quietest_db < -60)


if __name__ == "__main__":
    sys.exit(main())
