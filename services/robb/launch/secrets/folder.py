"""The folder of a site's secrets.

keys.yaml, logins.yaml, authority.pem    the originals, which never leave it
dispatcher.yaml, ca.pem                  for the first dispatcher
pods/ROLE/                               what one kind of container mounts
kubernetes.yaml, compose.env             the same, as Secrets and as variables
"""

from __future__ import annotations

import ipaddress
import re
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import yaml

from robb.errors import InputError
from robb.formats.document import Document, checked_id
from robb.formats.files import replace_file, writing
from robb.formats.site.keyring import Keyring
from robb.launch.secrets import broker
from robb.launch.secrets.authority import Authority
from robb.launch.secrets.logins import Logins
from robb.wire.settings import SettingsFile

MAX_SECRET_BYTES = 2**20
"""Kubernetes takes no larger one."""
_AREA = r"[a-z]([a-z0-9-]{0,38}[a-z0-9])?"
_HOST = r"(?=.{1,253}$)(\*\.)?([a-zA-Z0-9-]{1,63}\.)*[a-zA-Z0-9-]{1,63}"
Files = dict[str, bytes]


def update(
    folder: Path,
    trains: Sequence[str] = (),
    areas: Sequence[str] | None = None,
    hosts: Sequence[str] | None = None,
    site: str | None = None,
) -> tuple[Keyring, list[str]]:
    """Makes what is missing and keeps the rest. Also names what is too large for Kubernetes."""
    keys_file, logins_file = folder / "keys.yaml", folder / "logins.yaml"
    is_new = not logins_file.exists()
    _check_folder(folder, is_new)
    keyring = Keyring() if is_new and not keys_file.exists() else Keyring.read(keys_file)
    for train in trains:
        if train not in keyring.trains:
            keyring.add_key(train)
    given = {"site": None if site is None else _site(site), "areas": areas, "hosts": hosts}
    logins = Logins.read(logins_file).of(broker.RIGHTS, keyring.trains)
    logins = logins.model_copy(update={k: v for k, v in given.items() if v is not None})
    _check_names(logins)
    dispatcher_file = folder / "dispatcher.yaml"
    token = keyring.add_dispatcher("first") if is_new else _token_in(dispatcher_file)

    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        folder.chmod(0o700)
    keyring.write(keys_file)
    logins.write(logins_file)
    if is_new:
        access = {"format": 1, "token": token, "tls_ca": "ca.pem"}
        replace_file(dispatcher_file, yaml.safe_dump(access).encode())
    authority = Authority(folder / "authority.pem")

    pods = _pods(logins, keyring, token)
    for role, files in pods.items():
        files["ca.pem"] = authority.pem
        files |= authority.certify(role, _hosts(role, logins), folder / "pods" / role)
        _share(folder / "pods" / role, files)
    replace_file(folder / "ca.pem", authority.pem)
    replace_file(folder / "kubernetes.yaml", _kubernetes(pods))
    replace_file(folder / "compose.env", _compose(logins, token))
    sizes = {role: sum(map(len, files.values())) for role, files in pods.items()}
    return keyring, [f"robb-{role}" for role, size in sizes.items() if size > MAX_SECRET_BYTES]


def _check_folder(folder: Path, is_new: bool) -> None:
    if is_new and folder.is_dir() and {file.name for file in folder.iterdir()} - {"keys.yaml"}:
        raise InputError(f"{folder}: holds other files, and no logins.yaml; name a new folder")
    if (folder / "ca.pem").exists() and not (folder / "authority.pem").exists():
        raise InputError(
            f"{folder / 'authority.pem'}: is missing; restore it, or remove ca.pem for a new "
            "authority, which no train trusts yet"
        )


def _site(name: str) -> str:
    try:
        return checked_id(name)
    except ValueError as error:
        raise InputError(f"--site: {error}") from None


def _check_names(logins: Logins) -> None:
    for area in logins.areas:
        if not re.fullmatch(_AREA, area):
            raise InputError(
                f"area {area} cannot be part of a host name: use up to 40 of a-z, 0-9 and -, "
                "with a letter first"
            )
    for host in logins.hosts:
        try:
            ipaddress.ip_address(host)
        except ValueError:
            if not re.fullmatch(_HOST, host):
                raise InputError(f"--host: {host!r} is not a host name or an address") from None


def _token_in(file: Path) -> str:
    return (file.exists() and Document(file).validate(SettingsFile).token) or ""


def _pods(logins: Logins, keyring: Keyring, dispatcher: str) -> dict[str, Files]:
    """Each role has what it needs, and no more."""

    def login(role: str) -> dict[str, str]:
        return {"broker-password": logins.services[role]}

    token, store = {"token": logins.token}, {"store-password": logins.store}
    access = {"passwords": broker.passwords(logins), "acl": broker.access_rules(logins.site)}
    texts = {
        "broker": login("probe") | access,
        "store": store,
        "interlocking": login("interlocking") | token,
        "fallback": token,
        "centre": login("centre") | token | store | {"keys.yaml": keyring.text()},
        "console": token | {"keys.yaml": replace(keyring, trains={}).text()},
        "onboard": login("onboard") | {"keys.yaml": Keyring(keyring.trains).text()},
        "field": login("field") | token | {"dispatcher-token": dispatcher},
    }
    return {role: {k: v.encode() for k, v in files.items()} for role, files in texts.items()}


def _hosts(role: str, logins: Logins) -> list[str]:
    """The names that deploy/ gives it."""
    hosts = [role, "localhost", "127.0.0.1"]
    if role == "centre":
        prefixes = ["", *(f"{area}-" for area in logins.areas)]
        hosts += [f"{prefix}centre-{n}" for prefix in prefixes for n in range(2)]
    if role == "store":
        hosts += [f"store-{n}" for n in range(3)]
    return hosts + logins.hosts if role in ("broker", "centre", "console") else hosts


def _share(folder: Path, files: Files) -> None:
    """Readable by any user in a container that mounts it. On the host, the parent is shut."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        folder.chmod(0o755)
        for name, data in files.items():
            file = folder / name
            if not file.exists() or file.read_bytes() != data:
                replace_file(file, data, mode=0o644)


def _kubernetes(pods: dict[str, Files]) -> bytes:
    secrets = (
        {
            "apiVersion": "v1",
            "kind": "Secret",
            "metadata": {"name": f"robb-{role}", "labels": {"app.kubernetes.io/part-of": "robb"}},
            "data": {name: b64encode(data).decode() for name, data in files.items()},
        }
        for role, files in pods.items()
    )
    return yaml.safe_dump_all(secrets, sort_keys=False).encode()


def _compose(logins: Logins, dispatcher: str) -> bytes:
    values = {f"{name}_password": word for name, word in logins.services.items()} | {
        "store_password": logins.store,
        "grafana_password": logins.grafana,
        "services_token": logins.token,
        "dispatcher_token": dispatcher,
    }
    return "".join(f"{name.upper()}={value}\n" for name, value in values.items()).encode()
