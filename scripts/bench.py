"""Runs and times programs for benchmark.py: the input, the motion, and the comparison."""

import json
import math
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import wavfile

RATE_HZ = 48_000
BLOCK = 128
SECONDS = 20

# A program's start-up is what it takes for an input of this length.
SHORT_SECONDS = 1

# Programs take turns, and each keeps its best of so many runs, or of as many as fit in this time.
RUNS = 4
MOST_CPU_SECONDS = 25


@dataclass(order=True)
class Cost:
    """What one run took."""

    cpu_seconds: float
    megabytes: float


@dataclass
class Result:
    """A program's load as a share of one core, with its start-up and without."""

    whole: float
    steady: float
    megabytes: float


def pose(t: float) -> tuple[float, float, float]:
    """The yaw, which swings by 60 degrees every 4 s, and x and y on a circle at 1 m/s."""
    return 60 * math.sin(t * math.pi / 2), 0.8 * math.sin(t / 0.8), 0.8 * math.cos(t / 0.8)


def score(motion: str, seconds: int) -> str:
    """A pose for every block.

    `turn` has the yaw, `walk` adds the position, and `jitter` is a tracker at rest, with 0.02 degrees
    of noise.
    """
    lines, random = [], np.random.default_rng(2)
    for t in np.arange(seconds * RATE_HZ // BLOCK) * BLOCK / RATE_HZ:
        yaw, x, y = pose(t)
        yaw = 0.02 * random.normal() if motion == "jitter" else yaw
        lines.append(f"{t:.6f} /listener/ypr {yaw:.4f} 0 0")
        if motion == "walk":
            lines.append(f"{t:.6f} /listener/position {x:.5f} {y:.5f} 0")
    return "\n".join(lines)


class Bench:
    """Two folders, each with an in.wav and scores of its length, in which programs write out.wav."""

    def __init__(self, earfield: str, folder: Path) -> None:
        self.earfield = earfield
        self.root = folder
        self.folder, self.short = folder / "long", folder / "short"
        self.seconds = 0
        self.folder.mkdir()
        self.short.mkdir()

    def noise(self, channels: int, seconds: int = SECONDS, rate_hz: int = RATE_HZ) -> None:
        """Writes the input and the scores."""
        random = np.random.default_rng(1)
        samples = 0.02 * random.standard_normal((seconds * rate_hz, channels), np.float32)
        for folder, length in [(self.folder, seconds), (self.short, SHORT_SECONDS)]:
            wavfile.write(folder / "in.wav", rate_hz, samples[: length * rate_hz])
            for motion in ("turn", "walk", "jitter"):
                (folder / motion).write_text(score(motion, min(length, SECONDS)))
        self.seconds = seconds

    def scene(self, arguments: list[str]) -> Any:
        """What `earfield check` says of a scene."""
        return json.loads(subprocess.check_output([self.earfield, "check", "--json", *arguments]))

    def ours(self, *arguments: str, motion: str = "still") -> list[str]:
        """The command for `earfield render`."""
        moves = [] if motion == "still" else [f"--score={motion}"]
        return [self.earfield, "render", "in.wav", "out.wav", *arguments, *moves]

    def run(self, command: list[str], folder: Path, seconds: int) -> Cost:
        """Runs a command once. GNU time measures the memory, since a fork inherits its parent's."""
        timed = ["/usr/bin/time", "-f", "%M", "-o", "memory", *command]
        with (folder / "log").open("w") as log:
            process = subprocess.Popen(timed, cwd=folder, stdout=log, stderr=log)
            _, process.returncode, usage = os.wait4(process.pid, 0)
        output = folder / "out.wav"
        if process.returncode or output.stat().st_size < 8 * seconds * 44_100:
            sys.exit(f"{command[0]} failed or wrote too little:\n{(folder / 'log').read_text()}")
        output.unlink()
        return Cost(usage.ru_utime + usage.ru_stime, int((folder / "memory").read_text()) / 1000)

    def side_by_side(self, commands: list[list[str]], folder: Path) -> list[float]:
        """The CPU seconds of `earfield render` commands that share one core at the same time.

        Whatever slows the machine then slows them alike, so a few per cent between them show.
        """
        pinned = ["taskset", "--cpu-list", str(max(os.sched_getaffinity(0)))]
        processes = []
        for index, command in enumerate(commands):
            words = [f"{index}.wav" if word == "out.wav" else word for word in command]
            processes.append(
                subprocess.Popen(
                    [*pinned, *words, "--force"], cwd=folder, stderr=subprocess.DEVNULL
                )
            )
        seconds = []
        for process in processes:
            _, process.returncode, usage = os.wait4(process.pid, 0)
            seconds.append(usage.ru_utime + usage.ru_stime)
        if any(process.returncode for process in processes):
            sys.exit(f"one of these failed: {commands}")
        return seconds

    def compare(self, title: str, programs: dict[str, list[str]], own_base: bool = False) -> None:
        """Prints a line for each program. Ratios are to the first, if a peer or with `own_base`."""
        runs: dict[str, list[tuple[Cost, Cost]]] = {name: [] for name in programs}
        for _ in range(RUNS):
            for name, command in programs.items():
                if sum(long.cpu_seconds for long, _ in runs[name]) < MOST_CPU_SECONDS:
                    long = self.run(command, self.folder, self.seconds)
                    runs[name].append((long, self.run(command, self.short, SHORT_SECONDS)))
        print(title)
        peer = None
        for name, command in programs.items():
            long, short = (min(costs) for costs in zip(*runs[name], strict=True))
            steady = (long.cpu_seconds - short.cpu_seconds) / (self.seconds - SHORT_SECONDS)
            result = Result(long.cpu_seconds / self.seconds, steady, long.megabytes)
            line = f"  {name:34}{steady:8.2%} {result.whole:8.2%} {result.megabytes:5.0f} MB"
            if peer:
                line += f"  {steady / peer.steady:5.2f} of the peer's cost;"
                line += f" {peer.whole / result.whole:.1f} times as fast with start-up"
            elif own_base or command[0] != self.earfield:
                peer = result
            print(line, flush=True)
