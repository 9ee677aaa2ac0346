"""What the checks and the benchmark of the plug-in share: dawdreamer, `render` and OSC."""

import os
import socket
import subprocess
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder
from scipy.io import wavfile

RATE_HZ = 48_000

# One row for each channel.
Sound = NDArray[np.float32]


def noise(channels: int, frames: int, seed: int = 1) -> Sound:
    """Quiet enough to stay clear of the limiter."""
    return np.random.default_rng(seed).uniform(-0.05, 0.05, (channels, frames)).astype(np.float32)


def difference_db(sound: Sound, reference: Sound) -> float:
    """The peak of the difference, relative to the peak of the reference."""
    peak = np.abs(reference).max()
    assert peak > 1e-4, "the reference is silent"
    assert np.isfinite(sound).all()
    with np.errstate(divide="ignore"):
        return float(20 * np.log10(np.abs(sound - reference).max() / peak))


def render(
    earfield: str, folder: Path, sound: Sound, *arguments: str, rate_hz: int = RATE_HZ
) -> Sound:
    """What `earfield render` makes of channels that have no labels, without the tail."""
    wavfile.write(folder / "in.wav", rate_hz, sound.T)
    command = [earfield, "render", "in.wav", "out.wav", "--force", "--trim", *arguments]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if run.returncode:
        sys.exit(run.stderr)
    return read(folder / "out.wav")


def read(path: Path) -> Sound:
    with warnings.catch_warnings(action="ignore", category=wavfile.WavFileWarning):
        samples: Sound = wavfile.read(path)[1].T
    assert samples.dtype == np.float32
    return samples


def ask(port: int, address: str, *arguments: Any) -> list[Any]:
    """Sends a message, and then returns the value at its address, once the message has been taken."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.settimeout(30)
        for values in [arguments, ()] if arguments else [()]:
            message = OscMessageBuilder(address)
            for value in values:
                message.add_arg(value)
            udp.sendto(message.build().dgram, ("127.0.0.1", port))
        answer = OscMessage(udp.recv(65536))
    assert answer.address == address, f"{address}: {answer.params}"
    return answer.params


class Dawdreamer:
    """The plug-in in dawdreamer. That cannot ask for a bus, so `EARFIELD_BUS` does."""

    def __init__(self, bundle: str, bus: str, block: int, rate_hz: int = RATE_HZ) -> None:
        import dawdreamer

        os.environ["EARFIELD_BUS"] = bus
        self.rate_hz = rate_hz
        self.engine = dawdreamer.RenderEngine(rate_hz, block)
        self.plugin = self.engine.make_plugin_processor("earfield", bundle)
        self.player: Any = None
        described = self.plugin.get_parameters_description()
        self.index = {parameter["name"]: parameter["index"] for parameter in described}

    def text(self, name: str) -> str:
        return str(self.plugin.get_parameter_text(self.index[name]))

    def port(self) -> int:
        return int(self.text("Page").rstrip("/").rpartition(":")[2])

    def choose(self, name: str, text: str) -> None:
        """Sets a list to the choice that has this text."""
        self.plugin.set_parameter(self.index[name], self.share(name, text))

    def share(self, name: str, text: str) -> float:
        spans = self.plugin.get_parameter_range(self.index[name], convert=False)
        return float(next(np.mean(span) for span, shown in spans.items() if shown == text))

    def automate(self, name: str, shares: NDArray[Any]) -> None:
        """Takes a normalised value for each frame. dawdreamer sends that of each block's first."""
        self.plugin.set_automation(self.index[name], shares.astype(np.float32))

    def load(self, sound: Sound) -> None:
        if self.player is None:
            self.player = self.engine.make_playback_processor("player", sound)
        self.player.set_data(sound)
        self.engine.load_graph([(self.player, []), (self.plugin, ["player"])])

    def bounce(self, sound: Sound) -> Sound:
        """Renders, and takes off the latency that the plug-in reports, as a DAW does."""
        self.load(sound)
        latency, frames = self.plugin.get_latency_samples(), sound.shape[1]
        self.engine.render((frames + latency + 1) / self.rate_hz)
        ears: Sound = self.engine.get_audio()[:, latency : latency + frames].copy()
        return ears
