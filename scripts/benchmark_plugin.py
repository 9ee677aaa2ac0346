"""Measures what the plug-in costs in dawdreamer, against `earfield render` of the same sound.

    python scripts/benchmark_plugin.py target/release/earfield target/earfield.vst3

A cost is the processor time of every thread, as a share of one core, for a long input less that for
a short one, which leaves out the start-up. The plug-in's includes dawdreamer's own work, as that of
`render` includes reading and writing its files. They take turns, and the ratio is the median
of those turns, so that a machine whose speed drifts slows both alike.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from bench import BLOCK, RATE_HZ, SHORT_SECONDS, Bench, pose
from plugin_hosts import Dawdreamer

MOST_RATIO = 1.1
SECONDS = 8

# The bus, its channels, what makes `render` take a file for it, the host's block, and the motion.
CASES = [
    ("5.1", 6, "--layout=5.1", 480, "still"),
    ("7.1.4", 12, "--layout=7.1.4", 32, "still"),
    ("7.1.4", 12, "--layout=7.1.4", 480, "still"),
    ("7.1.4", 12, "--layout=7.1.4", 4096, "still"),
    ("7.1.4", 12, "--layout=7.1.4", BLOCK, "turn"),
    ("ambix 3", 16, "--set=input.format=ambisonics", 480, "still"),
]


def bounce_cpu_seconds(host: Dawdreamer, seconds: int) -> float:
    start = time.process_time()
    host.engine.render(seconds)
    used = time.process_time() - start
    if np.abs(host.engine.get_audio()[:, -RATE_HZ // 2 :]).max() < 1e-3:
        sys.exit(f"the plug-in was silent: {host.text('Status')}")
    return used


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earfield", type=Path)
    parser.add_argument("bundle", type=Path)
    parser.add_argument("--runs", type=int, default=15)
    arguments = parser.parse_args()
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_CONFIG_HOME"] = folder
        bench = Bench(str(arguments.earfield.resolve()), Path(folder))
        lengths = [(bench.folder, SECONDS), (bench.short, SHORT_SECONDS)]
        print(f"{'':36}{'render':>8}{'plug-in':>9}{'ratio':>7}")
        for bus, channels, option, block, motion in CASES:
            bench.noise(channels, SECONDS)
            host = Dawdreamer(str(arguments.bundle.resolve()), bus, block)
            host.load(np.ascontiguousarray(wavfile.read(bench.folder / "in.wav")[1].T))
            if motion == "turn":
                yaw = [pose(frame / RATE_HZ)[0] for frame in range(0, SECONDS * RATE_HZ, BLOCK)]
                host.automate("Yaw", (np.repeat(yaw, BLOCK) + 180) / 360)
            command = bench.ours(option, "--trim", motion=motion)
            runs = [
                [
                    (
                        bench.run(command, place, length).cpu_seconds,
                        bounce_cpu_seconds(host, length),
                    )
                    for place, length in lengths
                ]
                for _ in range(arguments.runs)
            ]
            long, short = np.swapaxes(runs, 0, 1)
            costs = (long - np.median(short, axis=0)) / (SECONDS - SHORT_SECONDS)
            render, plugin = np.median(costs, axis=0)
            ratio = float(np.median(costs[:, 1] / costs[:, 0]))
            worst = max(worst, ratio)
            name = f"{bus}, {motion}, blocks of {block}"
            print(f"{name:36}{render:8.2%}{plugin:9.2%}{ratio:7.2f}", flush=True)
    print(f"at most {worst:.2f} times the cost of render, and the limit is {MOST_RATIO}")
    sys.exit(bool(worst > MOST_RATIO))


if __name__ == "__main__":
    main()
