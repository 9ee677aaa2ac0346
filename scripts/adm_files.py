"""Writes ADM masters, for the comparison with the reference renderer and for the benchmark."""

import struct
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

RATE = 48_000

# The bed of an Atmos master, with its places on the cube.
ATMOS_BED = {
    "RC_L": (-1, 1, 0),
    "RC_R": (1, 1, 0),
    "RC_C": (0, 1, 0),
    "RC_LFE": (-1, 1, -1),
    "RC_Lss": (-1, 0, 0),
    "RC_Rss": (1, 0, 0),
    "RC_Lrs": (-1, -1, 0),
    "RC_Rrs": (1, -1, 0),
    "RC_Lts": (-1, 0, 1),
    "RC_Rts": (1, 0, 1),
}

TYPES = {"DirectSpeakers": 1, "Objects": 3, "HOA": 4}


def tag(name: str, content: object = "", **attributes: object) -> str:
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{written}>{content}</{name}>"


def clock(ticks: int) -> str:
    """A time in units of 10 µs, as the ADM writes it."""
    minutes, rest = divmod(ticks, 6_000_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{rest // 100_000:02}.{rest % 100_000:05}"


def position(names: Iterable[str], values: Iterable[float]) -> str:
    return "".join(tag("position", f"{v:.10f}", coordinate=n) for n, v in zip(names, values))


@dataclass
class Block:
    content: str
    start: int | None = None
    length: int = 0


@dataclass
class Master:
    """One programme. Each channel that is added takes the next track."""

    elements: list[str] = field(default_factory=list)
    objects: list[str] = field(default_factory=list)
    tracks: list[tuple[str, str]] = field(default_factory=list)

    def add_common(self, pack: str, channels: Iterable[str], **timing: str) -> None:
        """Adds an object that uses a pack of BS.2094."""
        self._add_object(pack, [f"AT_{channel[3:]}_01" for channel in channels], timing)

    def add(self, kind: str, channels: list[list[Block]], **timing: str) -> None:
        """Adds an object with a pack of its own."""
        label = {"typeLabel": f"{TYPES[kind]:04}", "typeDefinition": kind}
        pcm = {"formatLabel": "0001", "formatDefinition": "PCM"}
        first = 0x1001 + len(self.tracks)
        numbers = [f"{TYPES[kind]:04x}{first + index:04x}" for index in range(len(channels))]
        for number, blocks in zip(numbers, channels):
            written = "".join(_block(number, index, one) for index, one in enumerate(blocks, 1))
            stream = tag("audioChannelFormatIDRef", f"AC_{number}")
            stream += tag("audioTrackFormatIDRef", f"AT_{number}_01")
            track = tag("audioStreamFormatIDRef", f"AS_{number}")
            self._add("audioChannelFormat", f"AC_{number}", written, label)
            self._add("audioStreamFormat", f"AS_{number}", stream, pcm)
            self._add("audioTrackFormat", f"AT_{number}_01", track, pcm)
        members = "".join(tag("audioChannelFormatIDRef", f"AC_{number}") for number in numbers)
        self._add("audioPackFormat", f"AP_{numbers[0]}", members, label)
        self._add_object(f"AP_{numbers[0]}", [f"AT_{number}_01" for number in numbers], timing)

    def _add(self, kind: str, key: str, content: str, more: dict[str, str]) -> None:
        self.elements.append(tag(kind, content, **{f"{kind}ID": key, f"{kind}Name": key}, **more))

    def _add_object(self, pack: str, formats: list[str], timing: dict[str, str]) -> None:
        content = tag("audioPackFormatIDRef", pack)
        for track_format in formats:
            self.tracks.append((track_format, pack))
            uid = f"ATU_{len(self.tracks):08x}"
            content += tag("audioTrackUIDRef", uid)
            links = tag("audioTrackFormatIDRef", track_format) + tag("audioPackFormatIDRef", pack)
            self.elements.append(tag("audioTrackUID", links, UID=uid))
        self.objects.append(f"AO_{0x1001 + len(self.objects):04x}")
        self._add("audioObject", self.objects[-1], content, timing)

    def axml(self) -> bytes:
        members = "".join(tag("audioObjectIDRef", key) for key in self.objects)
        top = Master()
        top._add("audioProgramme", "APR_1001", tag("audioContentIDRef", "ACO_1001"), {})
        top._add("audioContent", "ACO_1001", members, {})
        text = tag("audioFormatExtended", "\n".join(top.elements + self.elements))
        text = tag("coreMetadata", tag("format", text))
        return tag("ebuCoreMain", text, xmlns="urn:ebu:metadata-schema:ebuCore_2016").encode()

    def chna(self) -> bytes:
        entries = [
            struct.pack("<H", number) + f"ATU_{number:08x}{track_format}{pack}\0".encode()
            for number, (track_format, pack) in enumerate(self.tracks, 1)
        ]
        return struct.pack("<HH", len(entries), len(entries)) + b"".join(entries)

    def write(self, path: Path, samples: NDArray[np.float64], frames: int | None = None) -> None:
        """Writes 24 bits. Frames past those of `samples` are a hole, which takes no room on disk."""
        tracks = len(self.tracks)
        size = 3 * tracks * (frames or len(samples))
        after = _chunk(b"axml", self.axml()) + _chunk(b"chna", self.chna())
        layout = struct.pack("<HHIIHH", 1, tracks, RATE, 3 * tracks * RATE, 3 * tracks, 24)
        whole = 72 + size + size % 2 + len(after)
        is_long = whole >= 2**32
        sizes = struct.pack("<QQQI", whole, size, size // (3 * tracks), 0)
        with path.open("wb") as file:
            file.write(b"BW64\xff\xff\xff\xff" if is_long else b"RIFF" + struct.pack("<I", whole))
            file.write(b"WAVE" + _chunk(b"ds64" if is_long else b"JUNK", sizes))
            file.write(_chunk(b"fmt ", layout))
            file.write(b"data" + struct.pack("<I", 2**32 - 1 if is_long else size))
            _write_24_bits(file, samples)
            file.seek(80 + size + size % 2)
            file.write(after)


def _block(number: str, index: int, block: Block) -> str:
    timing = {}
    if block.start is not None:
        timing = {"rtime": clock(block.start), "duration": clock(block.length)}
    key = f"AB_{number}_{index:08x}"
    return tag("audioBlockFormat", block.content, audioBlockFormatID=key, **timing) + "\n"


def _chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def _write_24_bits(file: BinaryIO, samples: NDArray[np.float64]) -> None:
    for start in range(0, len(samples), RATE):
        words = np.round(samples[start : start + RATE] * 2**23).astype("<i4")
        file.write(words.reshape(-1, 1).view(np.uint8)[:, :3].tobytes())
