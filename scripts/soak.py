"""Runs the daemon on a JACK server of its own, under swaps and constant motion.

Usage: soak.py EARFIELD [MINUTES [PERIOD]]

The defaults are ten minutes and 256 frames. It reports late callbacks, the callback's worst time
and memory, and fails if the daemon dies, refuses a message or falls silent.
"""

import itertools
import math
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder
from scipy.io import wavfile

SERVER = "earfield-soak"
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


class Client:
    """Talks OSC to the daemon, and keeps the latest of what it says."""

    def __init__(self, port: int) -> None:
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.connect(("127.0.0.1", port))
        self.socket.setblocking(False)
        self.status: list[Any] = []
        self.errors = 0
        self.quietest_db = 0.0

    def send(self, address: str, *arguments: float | str) -> None:
        """Sends one message."""
        builder = OscMessageBuilder(address)
        for argument in arguments:
            builder.add_arg(argument)
        self.socket.send(builder.build().dgram)

    def listen(self) -> None:
        """Takes all that has arrived."""
        while True:
            try:
                message = OscMessage(self.socket.recv(65536))
            except BlockingIOError:
                return
            if message.address == "/status":
                self.status = message.params
            elif message.address == "/meters":
                self.quietest_db = min(self.quietest_db, max(message.params[:2]))
            elif message.address == "/error":
                self.errors += 1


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
    period = sys.argv[3] if len(sys.argv) > 3 else "256"
    os.environ.update(JACK_DEFAULT_SERVER=SERVER, JACK_NO_AUDIO_RESERVATION="1")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))

        def start(command: list[str], log: Path) -> subprocess.Popen[bytes]:
            output = stack.enter_context(log.open("w"))
            process = stack.enter_context(subprocess.Popen(command, stdout=output, stderr=output))
            stack.callback(process.terminate)
            return process

        noise = np.random.default_rng(1).normal(0, 0.03, (480_000, 12))
        wavfile.write(folder / "noise.wav", 48_000, noise.astype(np.float32))
        start(["jackd", "-r", "-n", SERVER, "-d", "dummy", "-p", period], folder / "jackd.log")
        subprocess.run(["jack_wait", "-w", "-t", "10"], check=True, capture_output=True)
        run = [sys.argv[1], "run", "--backend=jack", "--osc=0", "--web=off", "--layout=7.1.4"]
        daemon = start([*run, f"--play={folder / 'noise.wav'}"], folder / "log")
        while not (port := re.search(r"OSC on .*:(\d+)\n", (folder / "log").read_text())):
            if daemon.poll() is not None:
                sys.exit((folder / "log").read_text())
            time.sleep(0.1)
        client = Client(int(port[1]))
        soak(client, daemon.pid, minutes)
        print(f"{client.errors} errors; the quietest 50 ms peaked at {client.quietest_db:.0f} dBFS")
        return int(daemon.poll() is not None or client.errors > 0 or client.quietest_db < -60)


if __name__ == "__main__":
    sys.exit(main())
