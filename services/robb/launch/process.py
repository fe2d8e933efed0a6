"""One service as a child process."""

from __future__ import annotations

import asyncio
import json
import os
import secrets
import signal
import socket
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from robb.errors import ServiceError
from robb.formats.text import ENCODING_VARIABLE
from robb.wire.address import LOOPBACK, Address

STOP_WITHIN_S = 5.0
PORTS = range(15_000, 32_000)
"""Below the range of outgoing ports, which could be taken at any moment."""


def free_address(ports: Sequence[int] = PORTS) -> Address:
    """A TCP port that stays free while a service starts on it, or starts again.

    This process holds the UDP port of the same number for as long as it lives, so that neither it
    nor another run on the machine hands the port out a second time.
    """
    for _ in range(1000):
        address = Address(LOOPBACK, secrets.choice(ports))
        with suppress(OSError, ServiceError), socket.socket(type=socket.SOCK_DGRAM) as claim:
            claim.bind(address)
            address.listen().close()
            claim.detach()
            return address
    raise ServiceError("there is no free port on loopback")


class Process:
    """It has a process group of its own, and stops by itself if its parent is killed."""

    def __init__(
        self, name: str, service: str, settings: Mapping[str, object], folder: Path
    ) -> None:
        self.name = name
        self._service = service
        self.settings = dict(settings)
        self.log_file = folder / f"{name}.log"
        self._child: subprocess.Popen[bytes] | None = None
        self._read_to = 0
        self._standing_orders = b""

    @property
    def pid(self) -> int | None:
        """None unless it is running."""
        return self._child.pid if self._child and self._child.poll() is None else None

    @property
    def exit_status(self) -> int | None:
        return self._child.poll() if self._child else None

    @property
    def crashed(self) -> bool:
        """It has ended, and not by our hand."""
        return self.exit_status is not None

    def start(self) -> None:
        self.kill()
        # Settings go by variables, where other users cannot see a password or a token.
        environment = {
            key: value
            for key, value in os.environ.items()
            if key == ENCODING_VARIABLE or not key.startswith("ROBB_")
        }
        for key, value in {**self.settings, "stop_with_stdin": True}.items():
            if value is not None:
                environment[f"ROBB_{key.upper()}"] = str(value)
        environment["TMPDIR"] = str(self.log_file.parent)
        with self.log_file.open("ab") as log:
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", "robb", "serve", self._service],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=environment,
                start_new_session=True,
            )
        self._write(self._standing_orders)

    def order(self, name: str, arguments: Mapping[str, object], standing: bool = False) -> None:
        """See `Service.orders`. A standing order is given again after each start."""
        line = json.dumps([name, arguments]).encode() + b"\n"
        self._standing_orders += line * standing
        self._write(line)

    def _write(self, data: bytes) -> None:
        """It never waits: the process may be frozen or dead."""
        if data and self._child and self._child.stdin:
            os.set_blocking(self._child.stdin.fileno(), False)
            with suppress(OSError):
                os.write(self._child.stdin.fileno(), data)

    def signal(self, number: int) -> None:
        if pid := self.pid:
            os.kill(pid, number)

    def kill(self) -> None:
        """With whatever it has started."""
        if child := self._child:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(child.pid, signal.SIGKILL)
            child.communicate()
            self._child = None

    async def stop(self) -> int | None:
        """Returns its exit status, or None if it was not running or had to be killed."""
        self.signal(signal.SIGCONT)
        self.signal(signal.SIGTERM)
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(STOP_WITHIN_S):
                    while self.pid:  # noqa: ASYNC110
                        await asyncio.sleep(0.02)
            return self.exit_status
        finally:
            self.kill()

    def last_words(self) -> str:
        lines = self.log_file.read_text(errors="replace").strip().splitlines()
        return lines[-1].removeprefix("robb: ") if lines else f"exit status {self.exit_status}"

    def new_events(self) -> list[dict[str, str]]:
        """The lines of its log that have not been returned yet."""
        if not self.log_file.exists():
            return []
        with self.log_file.open("rb") as log:
            log.seek(self._read_to)
            data = log.read()
        data = data[: data.rfind(b"\n") + 1]
        self._read_to += len(data)
        events = []
        for line in data.splitlines():
            with suppress(ValueError):
                if isinstance(event := json.loads(line), dict):
                    events.append(event)
        return events
