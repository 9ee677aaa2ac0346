"""Measures earfield beside its peers, in one run.

Usage: benchmark.py EARFIELD [room] [dry] [large] [measured] [growth] [start]

With no names it runs all six. Times are the CPU time of the whole process, start-up included, and
the best of up to three. Csound's hrtfearly and hrtfreverb are the reference implementation of the
same design. It needs Debian's csound, csound-data, ffmpeg and time.
"""

import json
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.io import wavfile

RATE_HZ = 48_000
BLOCK = 128
SECONDS = 20
HRTFS = ", ".join(f'"/usr/share/csound/hrtf/hrtf-48000-{ear}.dat"' for ear in ("left", "right"))
KEMAR = Path(__file__).resolve().parent.parent / "crates/hrtf/data/MIT_KEMAR_normal_pinna.sofa"
RING = ["--layout=octagon", "--room=medium"]


@dataclass(order=True)
class Cost:
    """What one run took."""

    cpu_seconds: float
    wall_seconds: float
    megabytes: float


class Bench:
    """A folder with in.wav in it, and the programs that turn that into out.wav."""

    def __init__(self, earfield: str, folder: Path) -> None:
        self.earfield = earfield
        self.folder = folder
        self.seconds = 0

    def noise(self, channels: int, seconds: int, rate_hz: int = RATE_HZ) -> None:
        """Writes the input."""
        random = np.random.default_rng(1)
        samples = 0.02 * random.standard_normal((seconds * rate_hz, channels), np.float32)
        wavfile.write(self.folder / "in.wav", rate_hz, samples)
        self.seconds = seconds

    def score(self, walking: bool) -> str:
        """A pose for every block: yaw swings by 60 degrees every 4 s, and the walk is 1 m/s."""
        lines = []
        for t in np.arange(self.seconds * RATE_HZ // BLOCK) * BLOCK / RATE_HZ:
            lines.append(f"{t:.6f} /listener/ypr {60 * math.sin(t * math.pi / 2):.4f} 0 0")
            if walking:
                x, y = 0.8 * math.sin(t / 0.8), 0.8 * math.cos(t / 0.8)
                lines.append(f"{t:.6f} /listener/position {x:.5f} {y:.5f} 0")
        (self.folder / "score").write_text("\n".join(lines))
        return "--score=score"

    def measure(self, label: str, command: list[str], peer: Cost | None = None) -> Cost:
        """Runs a command, and prints its line."""
        runs: list[Cost] = []
        while len(runs) < 3 and sum(run.cpu_seconds for run in runs) < 30:
            timed = ["/usr/bin/time", "-f", "%U %S %e %M", "-o", "time", *command]
            subprocess.run(timed, cwd=self.folder, check=True, capture_output=True)
            user, system, wall, kilobytes = map(float, (self.folder / "time").read_text().split())
            runs.append(Cost(user + system, wall, kilobytes / 1000))
        if (self.folder / "out.wav").stat().st_size < 8 * self.seconds * 44_100:
            sys.exit(f"{command[0]} wrote too little")
        (self.folder / "out.wav").unlink()
        best = min(runs)
        ratio = f"{peer.cpu_seconds / best.cpu_seconds:6.1f} times faster" if peer else ""
        print(
            f"{label:44}{best.cpu_seconds / self.seconds:7.2%} of a core "
            f"{best.wall_seconds:6.2f} s {best.megabytes:4.0f} MB{ratio}",
            flush=True,
        )
        return best

    def ours(self, label: str, arguments: list[str], peer: Cost | None = None) -> Cost:
        """Measures `earfield render`."""
        return self.measure(label, [self.earfield, "render", "in.wav", "out.wav", *arguments], peer)

    def csound(self) -> list[str]:
        """The ring with the head turning. Csound's x is to the right and its y to the front."""
        scene = json.loads(subprocess.check_output([self.earfield, "check", "--json", *RING]))
        depth, width, height = scene["room"]["size"]

        def place(point: list[float]) -> str:
            x, y, z = np.add(point, scene["room"]["origin"])
            return f"{width - y}, {x}, {z}"

        # Order 2 in three dimensions, the size, and the absorption and equaliser of each surface.
        room = f"8, {RATE_HZ}, 2, 1, kyaw, {width}, {depth}, {height}" + ", 0.4, 0.35, 1, 1, 1" * 3
        channels = ", ".join(f"a{speaker['number']}" for speaker in scene["speakers"])
        lines = [
            f"<CsoundSynthesizer>\n<CsInstruments>\nsr = {RATE_HZ}\nksmps = {BLOCK}\nnchnls = 2",
            "0dbfs = 1\ninstr 1\nkyaw oscili 60, 0.25\naL = 0\naR = 0\naSum = 0",
            f'{channels} soundin "in.wav"',
        ]
        for speaker in scene["speakers"]:
            source = f"a{speaker['number']}"
            places = f"{place(speaker['position'])}, {place([0, 0, 0])}"
            lines.append(f"al, ar, iLow, iHigh, iPath hrtfearly {source}, {places}, \\")
            lines.append(f"{HRTFS}, 0, {room}\naL += al\naR += ar\naSum += {source}")
        lines.append(f"al, ar, iDelay hrtfreverb aSum, iLow, iHigh, {HRTFS}, {RATE_HZ}, iPath, 2")
        lines.append("outs aL + al, aR + ar\nendin\n</CsInstruments>")
        lines.append(f"<CsScore>\ni 1 0 {SECONDS}\n</CsScore>\n</CsoundSynthesizer>\n")
        (self.folder / "scene.csd").write_text("\n".join(lines))
        return ["csound", "-W", "-f", "-o", "out.wav", "scene.csd"]


def room(bench: Bench) -> None:
    """Eight speakers in the 10 by 10 by 3 m room, at order 2, with the head turning."""
    bench.noise(8, SECONDS)
    turning = [*RING, "--block=128", bench.score(walking=False)]
    peer = bench.measure("ring, Csound", bench.csound())
    bench.ours("ring", turning, peer)
    bench.ours("ring, an HRTF for every path", [*turning, "--set=room.hrtf_order=4"], peer)


def dry(bench: Bench) -> None:
    """Two minutes of 7.1 with no room."""
    bench.noise(8, 120, 44_100)
    (bench.folder / "kemar.sofa").write_bytes(KEMAR.read_bytes())
    sofalizer = "-af sofalizer=sofa=kemar.sofa:type=freq -c:a pcm_f32le -y out.wav"
    peer = bench.measure("dry 7.1, sofalizer", f"ffmpeg -i in.wav {sofalizer}".split())
    bench.ours("dry 7.1", ["--layout=7.1", "--room=anechoic", "--hrtf=kemar.sofa"], peer)


def large(bench: Bench) -> None:
    """The largest usual rigs, in the studio."""
    for layout, channels in [("7.1.4", 12), ("22.2", 24)]:
        bench.noise(channels, SECONDS)
        bench.ours(f"{layout}, still", [f"--layout={layout}"])
        bench.ours(f"{layout}, turning", [f"--layout={layout}", bench.score(walking=False)])
        bench.ours(f"{layout}, walking too", [f"--layout={layout}", bench.score(walking=True)])
    bench.noise(4, SECONDS)
    around = ",".join(f"{{azimuth={azimuth},distance=4}}" for azimuth in (20, 110, 200, 290))
    settings = ["layout.array=ring", "layout.count=192", "input.format=objects", "room.order=1"]
    settings += ["objects.panner=wfs", f"objects.sources=[{around}]"]
    array = [f"--set={setting}" for setting in settings]
    bench.ours("192 in a ring, 4 objects, order 1, still", array)
    bench.ours("192 in a ring, walking and turning", [*array, bench.score(walking=True)])


def measured(bench: Bench) -> None:
    """7.1.4 through responses of a second, beside ffmpeg's partitioned convolver."""
    bench.noise(12, SECONDS)
    # In this room the responses last 1.0 s.
    write = [bench.earfield, "ir", "--layout=7.1.4", "--room=small", "--set=room.walls=0.07"]
    line = [f"--at=0,{step / 4},0" for step in range(-4, 5)]
    for arguments in (["ir.wav"], ["turns.sofa", "--yaw-step=10"], ["line.sofa", *line]):
        subprocess.run(write + arguments, cwd=bench.folder, check=True, capture_output=True)
    frames = len(wavfile.read(bench.folder / "ir.wav")[1])
    doubled = "|".join(f"c{channel}=c{channel // 2}" for channel in range(24))
    ears = "|".join(f"c{e}=" + "+".join(f"c{c}" for c in range(e, 24, 2)) for e in (0, 1))
    graph = f"[0]pan=24c|{doubled}[in];[in][1]afir=minp={BLOCK}:gtype=none,pan=stereo|{ears}"
    afir = f"ffmpeg -i in.wav -i ir.wav -filter_complex {graph} -c:a pcm_f32le -y out.wav"
    peer = bench.measure(f"7.1.4 for {frames / RATE_HZ:.2f} s, afir", afir.split())
    bench.ours("measured 7.1.4, still", ["--room=turns.sofa"], peer)
    bench.ours("measured 7.1.4, turning", ["--room=turns.sofa", bench.score(walking=False)], peer)
    bench.ours("measured 7.1.4, walking", ["--room=line.sofa", bench.score(walking=True)], peer)


def growth(bench: Bench) -> None:
    """Ten times the paths, and ten times the length."""
    for speakers, seconds in [(8, SECONDS), (80, SECONDS), (8, 10 * SECONDS)]:
        bench.noise(speakers, seconds)
        ring = ["--set=layout.array=ring", f"--set=layout.count={speakers}"]
        bench.ours(f"{25 * speakers} paths for {seconds} s", ring)


def start(bench: Bench) -> None:
    """From starting the daemon until it plays, and its memory two seconds later."""
    for layout, channels in [("stereo", 2), ("7.1.4", 12)]:
        bench.noise(channels, 2)
        command = [bench.earfield, "run", "--backend=null", "--osc=0", "--web=off", "--play=in.wav"]
        runs = []
        for _ in range(3):
            began = time.monotonic()
            with subprocess.Popen(command, cwd=bench.folder, stderr=subprocess.PIPE) as daemon:
                next(line for line in daemon.stderr or [] if line.startswith(b"playing"))
                seconds = time.monotonic() - began
                time.sleep(2)
                status = Path(f"/proc/{daemon.pid}/status").read_text()
                daemon.terminate()
                daemon.communicate()
            runs.append((seconds, int(status.split("VmHWM:")[1].split()[0]) / 1000))
        print(f"{layout} plays after {min(runs)[0]:.2f} s, in at most {min(runs)[1]:.0f} MB")


def main() -> None:
    """Prints a line for each program and scene."""
    scenes: list[Callable[[Bench], None]] = [room, dry, large, measured, growth, start]
    with tempfile.TemporaryDirectory() as name:
        bench = Bench(str(Path(sys.argv[1]).resolve()), Path(name))
        for scene in scenes:
            if scene.__name__ in sys.argv[2:] or not sys.argv[2:]:
                scene(bench)


if __name__ == "__main__":
    main()
