"""The keyring file: each train's keys, and a hash of each person's token."""

from __future__ import annotations

import hashlib
import hmac
import secrets
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

import yaml
from pydantic import AfterValidator, Field

from robb.errors import InputError
from robb.formats.document import Document, Id, Versioned, checked_id
from robb.formats.files import replace_file

KEY_BYTES = 32


def _hex(text: str) -> str:
    if len(text) != 2 * KEY_BYTES or not set(text) <= set("0123456789abcdefABCDEF"):
        raise ValueError(f"should be {2 * KEY_BYTES} hexadecimal digits")
    return text.lower()


_Hex = Annotated[str, AfterValidator(_hex)]
_KeyNumber = Annotated[int, Field(ge=1, lt=2**32)]


class _KeyringSpec(Versioned):
    trains: dict[Id, Annotated[dict[_KeyNumber, _Hex], Field(min_length=1)]] = {}
    dispatchers: dict[Id, _Hex] = {}
    viewers: dict[Id, _Hex] = {}


@dataclass
class Keyring:
    trains: dict[str, dict[int, bytes]] = field(default_factory=dict)
    """Each train's keys by number. A train signs with its highest; the centre accepts any."""
    dispatchers: dict[str, str] = field(default_factory=dict)
    viewers: dict[str, str] = field(default_factory=dict)
    """They may watch the console, and no more."""

    @classmethod
    def read(cls, file: Path) -> Keyring:
        spec = Document(file).validate(_KeyringSpec)
        trains = {
            train: {number: bytes.fromhex(key) for number, key in keys.items()}
            for train, keys in spec.trains.items()
        }
        return cls(trains, dict(spec.dispatchers), dict(spec.viewers))

    def write(self, file: Path) -> None:
        replace_file(file, self.text().encode())

    def text(self) -> str:
        trains = {t: {n: key.hex() for n, key in keys.items()} for t, keys in self.trains.items()}
        data = {"format": 1, "trains": trains, "dispatchers": self.dispatchers}
        if self.viewers:
            data["viewers"] = self.viewers
        return yaml.safe_dump(data, sort_keys=False, allow_unicode=True)

    def keys_of(self, train: str) -> dict[int, bytes]:
        if train not in self.trains:
            raise InputError(f"there is no key for train {train}")
        return self.trains[train]

    def add_key(self, train: str) -> int:
        keys = self.trains.setdefault(_name(train), {})
        number = max(keys, default=0) + 1
        keys[number] = secrets.token_bytes(KEY_BYTES)
        return number

    def add_dispatcher(self, name: str) -> str:
        """Returns the new token. Only its hash is kept."""
        return _enrol(_name(name), self.dispatchers, self.viewers)

    def add_viewer(self, name: str) -> str:
        return _enrol(_name(name), self.viewers, self.dispatchers)

    def dispatcher_with(self, token: str) -> str | None:
        return _holder(token, self.dispatchers)

    def viewer_with(self, token: str) -> str | None:
        return _holder(token, self.viewers)


def _enrol(name: str, role: dict[str, str], other_role: dict[str, str]) -> str:
    """A person has one role and one token."""
    token = secrets.token_urlsafe(KEY_BYTES)
    role[name] = _digest(token)
    other_role.pop(name, None)
    return token


def _holder(token: str, digests: dict[str, str]) -> str | None:
    digest = _digest(token)
    return next((name for name, d in digests.items() if hmac.compare_digest(d, digest)), None)


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def _name(text: str) -> str:
    try:
        return checked_id(text)
    except ValueError as error:
        raise InputError(f"{text[:80]!r}: {error}") from None
