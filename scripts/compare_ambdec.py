"""Compares `earfield feeds` with the real AmbDec, which runs on a JACK server of its own.

Usage: compare_ambdec.py EARFIELD [PRESET...]

Both decode the same noise. AmbDec aligns speakers for sound at 340 m/s and in whole samples, and
earfield for 343 m/s and exactly. That difference is taken out before the feeds are subtracted.
"""

import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import jack
import numpy as np
from numpy.typing import NDArray
from scipy.io import wavfile

Samples = NDArray[np.float32]

SERVER = "earfield-ambdec"
PRESETS = Path("/usr/share/ambdec/presets")
# Between them: all three versions and scales, one band and two, and each kind of compensation.
CHOSEN = [
    "nonlin4",
    "stereo",
    "itu5.1-ord2-optim",
    "dodecahedron-2h2v",
    "icosahedron-3h3v",
    "22-3h3v",
]
RATE = 48_000
PERIOD = 1024
FRAMES = 48 * PERIOD
MOST_ERROR_DB = -40.0
FUMA_ORDER = [0, 3, 1, 2, 6, 7, 5, 8, 4, 12, 13, 11, 14, 10, 15, 9]
CONVENTIONS = {"sn3d": "ambix", "n3d": "n3d", "fuma": "fuma", "fmset": "fuma"}


@contextmanager
def running(*command: str) -> Iterator[None]:
    """Keeps a program running, and then asks it to stop."""
    process = subprocess.Popen(
        ["env", "--default-signal", *command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    try:
        yield
    finally:
        process.send_signal(2)
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()


def wait_until(what: str, holds: Callable[[], bool]) -> None:
    """Gives up after 40 s."""
    deadline = time.monotonic() + 40
    while not holds():
        if time.monotonic() > deadline:
            sys.exit(f"gave up waiting until {what}")
        time.sleep(0.05)


def through_ambdec(preset: Path, field: Samples, speakers: int) -> Samples:
    """Plays a column for each component into AmbDec, and returns one for each speaker."""
    client = jack.Client("probe", no_start_server=True, servername=SERVER)
    players = [client.outports.register(f"out_{c}") for c in range(field.shape[1])]
    recorders = [client.inports.register(f"in_{s}") for s in range(speakers)]
    # The loop through AmbDec and back takes one period.
    played = np.pad(field, ((0, PERIOD), (0, 0)))
    heard = np.zeros((FRAMES + PERIOD, speakers), np.float32)
    start, done = threading.Event(), threading.Event()
    at = 0

    def process(frames: int) -> None:
        nonlocal at
        active = start.is_set() and not done.is_set()
        for component, port in enumerate(players):
            port.get_array()[:] = played[at : at + frames, component] if active else 0
        if active:
            heard[at : at + frames] = np.stack([port.get_array() for port in recorders], axis=1)
            at += frames
            if at >= len(heard):
                done.set()

    client.set_process_callback(process)
    with running("ambdec_cli", str(preset)), client:
        wait_until("AmbDec has its ports", lambda: len(client.get_ports("Ambdec:out")) == speakers)
        # It connects itself, and fades in.
        time.sleep(1)
        for port in client.get_ports("Ambdec:in"):
            client.connect(players[int(re.findall(r"\d+", port.shortname)[0])], port)
        for port, recorder in zip(client.get_ports("Ambdec:out"), recorders, strict=True):
            client.connect(port, recorder)
        time.sleep(0.2)
        start.set()
        wait_until("the noise has played", done.is_set)
    return heard[PERIOD:]


def error_db(earfield: str, preset: Path, folder: Path) -> float:
    """The worst feed's difference from 20 Hz to 16 kHz, against the mean feed, for pink noise."""
    text = preset.read_text()
    scale = re.findall(r"^/opt/input_scale\s+(\w+)", text, re.MULTILINE)[0]
    hz = np.fft.rfftfreq(FRAMES, 1 / RATE)
    weights = ((hz >= 20) & (hz <= 16_000)) / np.sqrt(np.maximum(hz, 1))
    field = np.zeros((FRAMES, 16), np.float32)
    field[: FRAMES // 2] = np.random.default_rng(1).uniform(-0.05, 0.05, (FRAMES // 2, 16))

    # AmbDec's ports are in ACN order at any scale.
    channels = field[:, FUMA_ORDER] if CONVENTIONS[scale] == "fuma" else field
    wavfile.write(folder / "in.wav", RATE, channels)
    settings = [
        "input.format=ambisonics",
        "ambisonics.decoder=file",
        f"ambisonics.convention={CONVENTIONS[scale]}",
    ]
    flags = [f"--set={setting}" for setting in settings]
    subprocess.run(
        [earfield, "feeds", folder / "in.wav", folder / "out.wav", "--layout", preset, *flags],
        check=True,
        capture_output=True,
    )
    feeds = wavfile.read(folder / "out.wav")[1][:FRAMES]
    ours, theirs = (
        np.fft.rfft(samples.T) * weights
        for samples in (feeds, through_ambdec(preset, field, feeds.shape[1]))
    )
    errors = abs(ours * np.exp(-2j * np.pi * np.outer(lags(text), hz) / RATE) - theirs) ** 2
    return float(10 * np.log10(errors.sum(1).max() / (abs(theirs) ** 2).sum(1).mean()))


def lags(preset: str) -> NDArray[np.float64]:
    """By how many samples each of AmbDec's feeds is the later."""
    metres = np.array(re.findall(r"^add_spkr\s+\S+\s+(\S+)", preset, re.MULTILINE), float)
    spare = (metres.max() - metres) * bool(re.search(r"delay_comp\s+on", preset))
    return np.asarray(np.round(spare * RATE / 340) - spare * RATE / 343)


def main() -> None:
    """Prints each preset's error, and fails if one is too large."""
    earfield, presets = sys.argv[1], [Path(path) for path in sys.argv[2:]]
    os.environ.update(JACK_DEFAULT_SERVER=SERVER, JACK_NO_AUDIO_RESERVATION="1")
    jackd = f"jackd -r -S -t 5000 -n {SERVER} -d dummy -r {RATE} -p {PERIOD}"
    with tempfile.TemporaryDirectory() as name, running(*jackd.split()):
        subprocess.run(["jack_wait", "-w", "-t", "40"], check=True, capture_output=True)
        if not presets:
            presets = [PRESETS / f"{chosen}.ambdec" for chosen in CHOSEN]
            # No preset of Debian's sets the balance of its bands.
            presets.append(Path(name) / "octagon-tilted.ambdec")
            text = (PRESETS / "octagon-3h0v.ambdec").read_text()
            presets[-1].write_text(re.sub(r"xover_ratio.*", "xover_ratio 3", text))
        errors = [error_db(earfield, preset, Path(name)) for preset in presets]
    for preset, error in zip(presets, errors):
        print(f"{preset.stem}: {error:.1f} dB")
    if max(errors) > MOST_ERROR_DB:
        sys.exit(f"a feed differs from AmbDec's by more than {MOST_ERROR_DB} dB")


if __name__ == "__main__":
    main()
