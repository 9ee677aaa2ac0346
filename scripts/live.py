"""Runs the daemon on a JACK server of its own, for soak.py and benchmark.py."""

import os
import re
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder

SERVER = "earfield-soak"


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


@contextmanager
def on_jack(
    earfield: str, arguments: list[str], period: int, folder: Path
) -> Iterator[tuple[Client, subprocess.Popen[bytes]]]:
    """Starts the server and the daemon, and stops both afterwards."""
    os.environ.update(JACK_DEFAULT_SERVER=SERVER, JACK_NO_AUDIO_RESERVATION="1")
    with ExitStack() as stack:

        def start(command: list[str], log: Path) -> subprocess.Popen[bytes]:
            output = stack.enter_context(log.open("w"))
            process = stack.enter_context(subprocess.Popen(command, stdout=output, stderr=output))
            stack.callback(process.terminate)
            return process

        server = ["jackd", "-r", "-n", SERVER, "-d", "dummy", "-p", str(period)]
        start(server, folder / "jackd.log")
        subprocess.run(["jack_wait", "-w", "-t", "10"], check=True, capture_output=True)
        run = [earfield, "run", "--backend=jack", "--osc=0", "--web=off", *arguments]
        daemon = start(run, folder / "log")
        while not (port := re.search(r"OSC on .*:(\d+)\n", (folder / "log").read_text())):
            if daemon.poll() is not None:
                sys.exit((folder / "log").read_text())
            time.sleep(0.1)
        yield Client(int(port[1])), daemon
