"""Measures how an Atmos-sized ADM master plays: a 7.1.2 bed and 118 moving objects on 7.1.4.

    python scripts/benchmark_adm.py target/release/earfield [--seconds 20]

The load is the processor time of the whole program, on the null back end in the default room, with
noise on every track. The long masters are sparse files, so they take little room on disk.
"""

import argparse
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from adm_files import ATMOS_BED, RATE, Block, Master, position, tag

OBJECTS = 118

# Pro Tools writes a block every 512 samples for an object that moves. This is in units of 10 µs.
PRO_TOOLS_TICKS = 1067

# Two hours of such blocks are just under the limit of 256 MiB.
LONG_BLOCKS = 5900


def atmos_master(blocks: int, ticks: int, sized_share: float) -> Master:
    """Objects that circle the room. A share of them have a size, and are diffuse."""
    master = Master()
    bed = [tag("speakerLabel", label) + position("XYZ", at) for label, at in ATMOS_BED.items()]
    master.add("DirectSpeakers", [[Block(tag("cartesian", 1) + text)] for text in bed])
    jump = tag("jumpPosition", 1, interpolationLength="0.005208")
    size = "".join(tag(name, 0.3) for name in ["width", "depth", "height"]) + tag("diffuse", 1)
    for number in range(OBJECTS):
        rest = (size if number < sized_share * OBJECTS else "") + jump
        path = []
        for index in range(blocks):
            turn = number + 0.02 * index
            place = [0.9 * math.sin(turn), 0.9 * math.cos(turn), 0.5 + 0.4 * math.sin(0.7 * turn)]
            text = tag("cartesian", 1) + position("XYZ", place) + rest
            path.append(Block(text, index * ticks, ticks))
        master.add("Objects", [path])
    return master


@contextmanager
def playing(earfield: str, path: Path) -> Iterator[tuple[int, float]]:
    """Gives the process's ID, and how long it took until the sound started."""
    command = [earfield, "play", str(path), "--loop", "--backend", "null", "--no-profile"]
    start = time.monotonic()
    with subprocess.Popen([*command, "--osc", "0", "--web", "off"], stderr=subprocess.PIPE) as run:
        assert run.stderr is not None
        try:
            said = b""
            while b"playing through" not in said:
                line = run.stderr.readline()
                if not line:
                    sys.exit(said.decode())
                said += line
            yield run.pid, time.monotonic() - start
        finally:
            run.send_signal(signal.SIGTERM)
        # An overload drops reflections, which would flatter the figure.
        print(run.stderr.read().decode().partition("\n")[2], end="", file=sys.stderr)


def processor_seconds(process: int) -> float:
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def peak_mib(process: int) -> float:
    return int(Path(f"/proc/{process}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earfield")
    parser.add_argument("--seconds", type=float, default=20, help="how long a load is measured")
    arguments = parser.parse_args()
    noise = np.random.default_rng(0).uniform(-0.01, 0.01, (5 * RATE, len(ATMOS_BED) + OBJECTS))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "master.wav")
        for name, share in [("points", 0), ("a quarter sized", 0.25), ("all sized", 1)]:
            atmos_master(500_000 // PRO_TOOLS_TICKS + 1, PRO_TOOLS_TICKS, share).write(path, noise)
            with playing(arguments.earfield, path) as (process, _):
                time.sleep(1)
                start, used = time.monotonic(), processor_seconds(process)
                time.sleep(arguments.seconds)
                load = (processor_seconds(process) - used) / (time.monotonic() - start)
            print(f"{OBJECTS} moving objects, {name}: {load:.1%} of one core", flush=True)
        for blocks in [LONG_BLOCKS // 10, LONG_BLOCKS]:
            master = atmos_master(blocks, 720_000_000 // blocks, 0.25)
            mib = len(master.axml()) / 2**20
            for minutes in [1, 120]:
                master.write(path, noise, minutes * 60 * RATE)
                with playing(arguments.earfield, path) as (process, seconds):
                    time.sleep(2)
                    print(
                        f"{minutes} min, {mib:.0f} MiB of metadata: starts in {seconds:.2f} s,",
                        f"{peak_mib(process):.0f} MiB of memory at most",
                        flush=True,
                    )


if __name__ == "__main__":
    main()
