"""Measures earfield beside its peers, in one run.

Usage: benchmark.py EARFIELD [rooms] [treatment] [dry] [objects] [ring] [array] [measured] [growth]
[start] [models] [live]

With no names it runs all. It installs the peers on Debian, and builds their drivers from peers/.
"""

import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from bench import BLOCK, RATE_HZ, SECONDS, SHORT_SECONDS, Bench, pose
from live import on_jack
from motion import METHODS

SCRIPTS = Path(__file__).resolve().parent
HRTFS = ", ".join(f'"/usr/share/csound/hrtf/hrtf-48000-{ear}.dat"' for ear in ("left", "right"))
KEMAR = SCRIPTS.parent / "crates/hrtf/data/MIT_KEMAR_normal_pinna.sofa"
RING = ["--layout=octagon", "--room=medium"]
AROUND = ",".join(f"{{azimuth={azimuth},distance=4}}" for azimuth in (20, 110, 200, 290))
ARRAY = ["--set=layout.array=ring", "--set=layout.count=192", "--set=room.order=1"]
ARRAY += ["--set=input.format=objects", "--set=objects.panner=wfs"]
ARRAY += [f"--set=objects.sources=[{AROUND}]"]


def build_drivers(folder: Path) -> None:
    """Installs the peers, and compiles the programs that play a file through them."""
    subprocess.run([SCRIPTS / "peers/build.sh", folder], check=True)
    files = subprocess.check_output(["dpkg", "-L", "iem-plugin-suite-vst"], text=True).split()
    plugins = next(Path(name).parent for name in files if name.endswith("libSceneRotator.so"))
    os.environ.update(IEM_VST=str(plugins), ALSOFT_DRIVERS="null")


def write_places(bench: Bench, places: list[tuple[float, float, float, float]]) -> None:
    """For the drivers: each channel's azimuth, elevation, distance and seconds for a circle."""
    (bench.root / "places").write_text("\n".join(" ".join(map(str, place)) for place in places))


def set_up_layout(bench: Bench, layout: str) -> None:
    """Writes the input and the places of a layout."""
    speakers = bench.scene([f"--layout={layout}"])["speakers"]
    bench.noise(len(speakers))
    write_places(
        bench,
        [(s["azimuth"], s["elevation"], 0 if s["lfe"] else s["distance"], 0) for s in speakers],
    )


def driver(bench: Bench, name: str, motion: str, *words: str) -> list[str]:
    """The command for a peer's driver."""
    return [str(bench.root / name), "in.wav", "out.wav", "../places", motion, *words]


def rooms(bench: Bench) -> None:
    """The largest usual rigs in the default room, beside a game engine's HRTFs and reverb."""
    for layout in ("7.1.4", "22.2"):
        set_up_layout(bench, layout)
        for motion in ("still", "turn", "walk"):
            programs = {
                "OpenAL Soft, HRTF and reverb": driver(bench, "openal", motion, "0.3"),
                "earfield": bench.ours(f"--layout={layout}", motion=motion),
            }
            bench.compare(f"{layout} in the studio, {motion}", programs)


def treatment(bench: Bench) -> None:
    """What even bass, scattering and the near field add to the default room."""
    plain = ["--set=room.bass=physical", "--set=room.scattering=0", "--set=hrtf.near_field=false"]
    for layout in ("7.1.4", "22.2"):
        set_up_layout(bench, layout)
        for motion in ("still", "turn", "walk"):
            pair = [
                bench.ours(f"--layout={layout}", *words, motion=motion) for words in ([], plain)
            ]
            ratios = []
            for _ in range(9):
                long, short = (bench.side_by_side(pair, at) for at in (bench.folder, bench.short))
                ratios.append((long[0] - short[0]) / (long[1] - short[1]))
            ratio = statistics.median(ratios)
            print(
                f"{layout} in the studio, {motion}: {ratio:.2f} of the cost without them",
                flush=True,
            )


def dry(bench: Bench) -> None:
    """With no room: 22.2 beside third-order ambisonics, and two minutes of 7.1 beside ffmpeg."""
    set_up_layout(bench, "22.2")
    anechoic = ["--layout=22.2", "--room=anechoic"]
    programs = {
        "IEM, third order": driver(bench, "iem", "turn", "dry"),
        "earfield": bench.ours(*anechoic, motion="turn"),
        "earfield, still": bench.ours(*anechoic),
        "earfield, a tracker at rest": bench.ours(*anechoic, motion="jitter"),
    }
    bench.compare("Dry 22.2, turn", programs)
    bench.noise(8, 120, 44_100)
    (bench.root / "kemar.sofa").write_bytes(KEMAR.read_bytes())
    sofalizer = "-af sofalizer=sofa=../kemar.sofa:type=freq -c:a pcm_f32le -y out.wav"
    programs = {
        "sofalizer": f"ffmpeg -i in.wav {sofalizer}".split(),
        "earfield": bench.ours("--layout=7.1", "--room=anechoic", "--hrtf=../kemar.sofa"),
    }
    bench.compare("Dry 7.1 at 44.1 kHz, still", programs)


def objects(bench: Bench) -> None:
    """64 objects with their own HRTFs, which circle in 4 to 12 s while the head turns."""
    bench.noise(64)
    places = [(137.5 * n % 360 - 180, -20.0 + n, 2.0, 4 + n / 8) for n in range(64)]
    write_places(bench, places)
    sources = ",".join(
        f"{{azimuth={azimuth},elevation={elevation},distance={metres}}}"
        for azimuth, elevation, metres, _ in places
    )
    circles = "".join(f"0 /object/{n}/circle {place[3]}\n" for n, place in enumerate(places, 1))
    for folder in (bench.folder, bench.short):
        (folder / "circles").write_text(circles + (folder / "turn").read_text())
    settings = ["input.format=objects", "objects.panner=direct", f"objects.sources=[{sources}]"]
    arguments = ["--room=anechoic", *(f"--set={setting}" for setting in settings)]
    programs = {
        "OpenAL Soft, HRTF": driver(bench, "openal", "turn", "0"),
        "earfield": bench.ours(*arguments, motion="circles"),
    }
    bench.compare("64 moving objects, dry", programs)


def csound(bench: Bench) -> list[str]:
    """The ring with the head turning. Csound's x is to the right and its y to the front."""
    scene = bench.scene(RING)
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
    for folder, seconds in [(bench.folder, SECONDS), (bench.short, SHORT_SECONDS)]:
        score = f"<CsScore>\ni 1 0 {seconds}\n</CsScore>\n</CsoundSynthesizer>\n"
        (folder / "scene.csd").write_text("\n".join([*lines, score]))
    return ["csound", "-W", "-f", "-o", "out.wav", "scene.csd"]


def ring(bench: Bench) -> None:
    """Csound's hrtfearly and hrtfreverb are the reference implementation of the same design."""
    bench.noise(8)
    programs = {
        "Csound": csound(bench),
        "earfield": bench.ours(*RING, motion="turn"),
        "earfield, an HRTF for every path": bench.ours(
            *RING, "--set=room.hrtf_order=4", motion="turn"
        ),
    }
    bench.compare("Eight speakers in a room of 10 by 10 by 3 m, order 2, turn", programs)


def array(bench: Bench) -> None:
    """Four objects on a WFS ring of 192 speakers, with reflections of order 1."""
    bench.noise(4)
    programs = {motion: bench.ours(*ARRAY, motion=motion) for motion in ("still", "walk")}
    bench.compare("A WFS ring of 192", programs)


def measured(bench: Bench) -> None:
    """7.1.4 through responses of a second, beside ffmpeg's partitioned convolver."""
    bench.noise(12)
    # In this room the responses last 1.0 s.
    write = [bench.earfield, "ir", "--layout=7.1.4", "--room=small", "--set=room.walls=0.07"]
    line = [f"--at=0,{step / 4},0" for step in range(-4, 5)]
    for arguments in (["ir.wav"], ["turns.sofa", "--yaw-step=10"], ["line.sofa", *line]):
        subprocess.run(write + arguments, cwd=bench.root, check=True, capture_output=True)
    seconds = len(wavfile.read(bench.root / "ir.wav")[1]) / RATE_HZ
    doubled = "|".join(f"c{channel}=c{channel // 2}" for channel in range(24))
    ears = "|".join(f"c{e}=" + "+".join(f"c{c}" for c in range(e, 24, 2)) for e in (0, 1))
    graph = f"[0]pan=24c|{doubled}[in];[in][1]afir=minp={BLOCK}:gtype=none,pan=stereo|{ears}"
    afir = f"ffmpeg -i in.wav -i ../ir.wav -filter_complex {graph} -c:a pcm_f32le -y out.wav"
    programs = {
        "afir": afir.split(),
        "earfield, still": bench.ours("--room=../turns.sofa"),
        "earfield, turn": bench.ours("--room=../turns.sofa", motion="turn"),
        "earfield, walk": bench.ours("--room=../line.sofa", motion="walk"),
    }
    bench.compare(f"7.1.4 through BRIRs of {seconds:.2f} s", programs)


def growth(bench: Bench) -> None:
    """Ten times the paths, and ten times the length."""
    for speakers, seconds in [(8, SECONDS), (80, SECONDS), (8, 10 * SECONDS)]:
        bench.noise(speakers, seconds)
        command = bench.ours("--set=layout.array=ring", f"--set=layout.count={speakers}")
        bench.compare(f"{25 * speakers} paths for {seconds} s", {"earfield": command})


def start(bench: Bench) -> None:
    """From starting the daemon until it plays, and its memory two seconds later."""
    for layout, channels in [("stereo", 2), ("7.1.4", 12)]:
        bench.noise(channels, 2)
        command = [bench.earfield, "run", "--backend=null", "--osc=0", "--web=off", "--play=in.wav"]
        best_seconds, megabytes = math.inf, 0.0
        for _ in range(5):
            began = time.monotonic()
            with subprocess.Popen(command, cwd=bench.folder, stderr=subprocess.PIPE) as daemon:
                next(line for line in daemon.stderr or [] if line.startswith(b"playing"))
                best_seconds = min(best_seconds, time.monotonic() - began)
                time.sleep(2)
                status = Path(f"/proc/{daemon.pid}/status").read_text()
                daemon.terminate()
                daemon.communicate()
            megabytes = max(megabytes, int(status.split("VmHWM:")[1].split()[0]) / 1000)
        print(f"{layout} plays after {best_seconds:.3f} s, in at most {megabytes:.0f} MB")


def models(bench: Bench) -> None:
    """Each HRTF method and model on 22.2, with the head turning."""
    bench.noise(24)
    for room in ("anechoic", "studio"):
        programs = {
            name: bench.ours("--layout=22.2", f"--room={room}", *settings, motion="turn")
            for name, settings in METHODS.items()
        }
        bench.compare(f"22.2, {room}, turn", programs)


def thread_seconds(pid: int) -> dict[str, float]:
    """The CPU time of each thread of a process, by its id."""
    tasks = Path(f"/proc/{pid}/task").iterdir()
    return {task.name: int((task / "schedstat").read_text().split()[0]) / 1e9 for task in tasks}


def live(bench: Bench) -> None:
    """On jackd, while a tracker sends 100 poses a second for a walk and a turn."""
    scenes = [("7.1.4", 12, ["--layout=7.1.4"]), ("22.2", 24, ["--layout=22.2"])]
    scenes += [("The WFS ring of 192", 4, ARRAY)]
    for title, channels, arguments in scenes:
        bench.noise(channels)
        bench.compare(title, {"offline": bench.ours(*arguments, motion="walk")})
        playing = [*arguments, f"--play={bench.folder / 'in.wav'}"]
        with on_jack(bench.earfield, playing, BLOCK, bench.folder) as (client, daemon):
            client.send("/subscribe")
            time.sleep(1)
            before, began, most_shed = thread_seconds(daemon.pid), time.monotonic(), 0
            for t in np.arange(100 * SECONDS) / 100:
                time.sleep(max(0.0, began + t - time.monotonic()))
                yaw, x, y = pose(t)
                client.send("/listener/ypr", yaw, 0.0, 0.0)
                client.send("/listener/position", x, y, 0.0)
                client.listen()
                most_shed = max(most_shed, client.status[8] if client.status else 0)
            after, seconds = thread_seconds(daemon.pid), time.monotonic() - began
        loads = sorted((after[task] - before.get(task, 0)) / seconds for task in after)
        print(
            f"  on jackd: {loads[-1]:.2%} on the audio thread and {sum(loads[:-1]):.2%} on the others;"
            f" {client.status[7]} overruns, {most_shed} orders of reflections shed"
        )


def main() -> None:
    """Prints a line for each program and scene."""
    scenes = [rooms, treatment, dry, objects, ring, array, measured, growth, start, models, live]
    with tempfile.TemporaryDirectory() as name:
        bench = Bench(str(Path(sys.argv[1]).resolve()), Path(name))
        build_drivers(bench.root)
        print(f"{'Load on one core':30}less start-up    whole")
        for scene in scenes:
            if scene.__name__ in sys.argv[2:] or not sys.argv[2:]:
                scene(bench)


if __name__ == "__main__":
    main()
