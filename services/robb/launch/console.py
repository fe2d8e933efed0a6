"""The console of a `robb run`, and what it may ask of the launcher."""

from __future__ import annotations

import time

from robb.errors import InputError
from robb.formats.files import replace_file
from robb.formats.site.keyring import Keyring
from robb.launch.deployment import Deployment
from robb.launch.process import Process, free_address
from robb.v1.console_pb2 import ExtraTrain
from robb.wire.service import KEYRING_POLL_S, Service
from robb.wire.settings import MAX_SPEED, Settings

NOTICE_S = 0.5
"""In real time. Every process must have read of a change of speed before it comes."""


def add_console(deployment: Deployment) -> tuple[str, Settings]:
    """Returns a link that logs in, and the settings with which the field serves the console."""
    given, folder = deployment.settings, deployment.folder
    shared = deployment.processes["interlocking"].settings
    page, simulator = free_address(), str(free_address())
    own = {"listen": page, "http": free_address(), "centre": given.centre, "simulator": simulator}
    deployment.processes["console"] = Process("console", "console", shared | own, folder)

    keyring = Keyring.read(folder / "keys.yaml")
    viewer = keyring.add_viewer("viewer")
    keyring.write(folder / "keys.yaml")
    link = f"{'https' if given.tls_cert else 'http'}://{page}/#token="
    links = f"dispatcher {link}{given.token}\nviewer {link}{viewer}\n"
    replace_file(folder / "console.txt", links.encode())
    field = given.model_copy(update={"listen": simulator, "token": shared["token"]})
    return f"{link}{given.token}", field


def equip(deployment: Deployment, train: ExtraTrain) -> float:
    """Gives a new train its key and its on-board computer. Returns the real time needed."""
    keyring = Keyring.read(deployment.folder / "keys.yaml")
    keyring.add_key(train.train)
    keyring.write(deployment.folder / "keys.yaml")
    order = {"train": train.train, "like": train.like, "stock": train.stock}
    deployment.processes["onboard"].order("equip", order, standing=True)
    return KEYRING_POLL_S + NOTICE_S


def change_speed(deployment: Deployment, field: Service, speed: float) -> None:
    """All clocks change at one instant, or each would take the others' messages to be late."""
    if not 0.1 <= speed <= MAX_SPEED:
        raise InputError(f"the speed must be from 0.1 to {MAX_SPEED}")
    if field.clock.is_changing:
        raise InputError("the last change of speed is still under way")
    at_unix_s = time.time() + NOTICE_S
    field.change_speed(speed, at_unix_s)
    for name in deployment.services:
        process = deployment.processes[name]
        process.settings["speed"] = speed
        process.order("speed", {"speed": speed, "at_unix_s": at_unix_s})
