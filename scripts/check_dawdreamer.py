"""Checks the plug-in in dawdreamer, which is a JUCE host, against `earfield render`.

python scripts/check_dawdreamer.py target/release/earfield target/earfield.vst3
"""

import math
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from plugin_hosts import RATE_HZ, Dawdreamer, Sound, ask, difference_db, noise, render

MOST_DB = -100
BLOCKS = [32, 480, 4096]

# For each bus, what makes `render` take a file for it, and the file's channel for each of JUCE's.
# JUCE has 7.1.4 as L R C LFE, the sides, the heights and then the rears.
BUSES = {
    "5.1": (["--layout=5.1"], list(range(6))),
    "7.1.4": (["--layout=7.1.4"], [0, 1, 2, 3, 4, 5, 8, 9, 10, 11, 6, 7]),
    "ambix 3": (["--set=input.format=ambisonics"], list(range(16))),
}

KEMAR = Path(__file__).parents[1] / "crates/hrtf/data/MIT_KEMAR_normal_pinna.sofa"


class Check:
    def __init__(self, earfield: str, bundle: str, folder: Path) -> None:
        self.earfield, self.bundle, self.folder = earfield, bundle, folder
        self.failures = 0

    def render(
        self, sound: Sound, *arguments: str, score: str = "", rate_hz: int = RATE_HZ
    ) -> Sound:
        (self.folder / "score").write_text(score)
        return render(
            self.earfield, self.folder, sound, "--score=score", *arguments, rate_hz=rate_hz
        )

    def expect(self, what: str, holds: bool, figure: str = "") -> None:
        print(f"{'ok  ' if holds else 'FAIL'} {what}{figure}", flush=True)
        self.failures += not holds

    def compare(self, what: str, *pairs: tuple[Sound, Sound]) -> None:
        worst = max(difference_db(*pair) for pair in pairs)
        self.expect(
            what, worst < MOST_DB, f": {worst:.0f} dB" if worst > -math.inf else ": identical"
        )

    def each_channel(self) -> None:
        for bus, (arguments, order) in BUSES.items():
            alone = [noise(len(order), 12_000, seed) for seed in range(len(order))]
            for channel, sound in enumerate(alone):
                sound[np.arange(len(order)) != channel] = 0
                sound[:, 6000:] = 0
            references = [self.render(sound, *arguments) for sound in alone]
            for block in BLOCKS:
                host = Dawdreamer(self.bundle, "" if bus == "7.1.4" else bus, block)
                bounces = [host.bounce(sound[order]) for sound in alone]
                pairs = zip(bounces, references, strict=True)
                self.compare(f"each channel of {bus}, in blocks of {block}", *pairs)

    def other_rates(self) -> None:
        sound = noise(6, 30_000)
        for rate_hz in [44_100, 96_000]:
            ears = Dawdreamer(self.bundle, "5.1", 333, rate_hz).bounce(sound)
            self.compare(f"5.1 at {rate_hz} Hz", (ears, self.render(sound, rate_hz=rate_hz)))

    def automated_yaw(self) -> None:
        sound = noise(6, 2 * RATE_HZ)
        yaw = np.round(100 * np.sin(1 + np.arange(3 * RATE_HZ) * 2 * np.pi / RATE_HZ), 2)
        for block in BLOCKS:
            frames = range(0, sound.shape[1] + 4096, block)
            score = "".join(f"{at / RATE_HZ:.9f} /listener/yaw {yaw[at]}\n" for at in frames)
            host = Dawdreamer(self.bundle, "5.1", block)
            host.automate("Yaw", (yaw + 180) / 360)
            ears = host.bounce(sound)
            self.compare(
                f"automated yaw, in blocks of {block}", (ears, self.render(sound, score=score))
            )
            self.expect(
                "  and a second bounce is the same", np.array_equal(host.bounce(sound), ears)
            )

    def automated_controls(self) -> None:
        """Each changes at the start of one of the host's blocks, and of the renderer's."""
        sound, host = noise(6, 3 * RATE_HZ), Dawdreamer(self.bundle, "5.1", 512)
        for address, value in [("/layout/radius", 1.5), ("/room/late_db", -3.0)]:
            ask(host.port(), address, value)
        lanes = {
            "Volume": [
                (0, 108 / 144, "/output/gain_db -12"),
                (20, 114 / 144, "/output/gain_db -6"),
            ],
            "Room": [
                (0, host.share("Room", "hall"), "/room/load hall"),
                (50, host.share("Room", "small"), "/room/load small"),
                (120, host.share("Room", "as set"), "/room/load studio"),
            ],
            "X": [(0, 0.5, "/listener/position 0 0 0"), (90, 0.525, "/listener/position 0.5 0 0")],
            "Bypass": [(0, 0.0, "/output/bypass 0"), (220, 1.0, "/output/bypass 1")],
        }
        cues = []
        for name, points in lanes.items():
            shares = np.zeros(4 * RATE_HZ)
            for block, share, message in points:
                shares[512 * block :] = share
                cues.append((512 * block / RATE_HZ, message))
            host.automate(name, shares)
        score = "".join(f"{seconds:.9f} {message}\n" for seconds, message in sorted(cues))
        reference = self.render(
            sound, "--set=layout.radius=1.5", "--set=room.late_db=-3", score=score
        )
        ears = host.bounce(sound)
        self.compare("automated volume, room, position and bypass", (ears, reference))
        self.expect("  and a second bounce is the same", np.array_equal(host.bounce(sound), ears))

    def saved_state(self) -> None:
        sound, head = noise(6, 20_000), self.folder / "earfield" / "my head.sofa"
        shutil.copy(KEMAR, head)
        host, state = Dawdreamer(self.bundle, "5.1", 480), str(self.folder / "state")
        for address, value in [
            ("/room/preset", "cinema"),
            ("/hrtf/swap_ears", 1),
            ("/listener/yaw", 30.0),
        ]:
            ask(host.port(), address, value)
        ask(host.port(), "/hrtf/file", head.name)
        host.plugin.set_parameter(host.index["Volume"], 114 / 144)
        settings = ["hrtf.swap_ears=true", "listener.ypr=[30,0,0]", "output.gain_db=-6"]
        arguments = ["--room=cinema", f"--hrtf={head}", *(f"--set={one}" for one in settings)]
        reference = self.render(sound, *arguments)
        self.compare("a scene that was set by OSC", (host.bounce(sound), reference))
        host.plugin.save_state(state)

        head.rename(self.folder / "away")
        other = Dawdreamer(self.bundle, "5.1", 480)
        other.plugin.load_state(state)
        self.expect("without its HRTF file it is silent", not other.bounce(sound).any())
        self.expect("  and says why", "my head.sofa is missing" in other.text("Status"))
        other.plugin.save_state(state)
        (self.folder / "away").rename(head)
        other = Dawdreamer(self.bundle, "5.1", 480)
        other.plugin.load_state(state)
        self.compare("  and saved from there, it opens whole", (other.bounce(sound), reference))

    def measured_room(self) -> None:
        sound, room = noise(6, 20_000), self.folder / "earfield" / "room.sofa"
        subprocess.run([self.earfield, "ir", room, "--layout=5.1"], capture_output=True, check=True)
        host, state = Dawdreamer(self.bundle, "5.1", 480), str(self.folder / "state")
        ask(host.port(), "/room/measured", room.name)
        reference = self.render(sound, f"--room={room}")
        self.compare("a measured room", (host.bounce(sound), reference))
        host.plugin.save_state(state)

        wider = Dawdreamer(self.bundle, "22.2", 480)
        wider.plugin.load_state(state)
        is_silent = not wider.bounce(noise(24, 4800)).any()
        self.expect("  is silent on a bus whose speakers it lacks", is_silent)
        self.expect("  and says why", "does not fit the bus" in wider.text("Status"))
        wider.plugin.save_state(state)
        host = Dawdreamer(self.bundle, "5.1", 480)
        host.plugin.load_state(state)
        self.compare("  and saved from there, it opens whole", (host.bounce(sound), reference))


def main() -> None:
    earfield, bundle = (str(Path(path).resolve()) for path in sys.argv[1:])
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_CONFIG_HOME"] = folder
        Path(folder, "earfield").mkdir()
        check = Check(earfield, bundle, Path(folder))
        check.each_channel()
        check.other_rates()
        check.automated_yaw()
        check.automated_controls()
        check.saved_state()
        check.measured_room()
    sys.exit(check.failures > 0)


if __name__ == "__main__":
    main()
