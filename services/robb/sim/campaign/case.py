"""A scenario as plain data, which can be added to, cut down and saved."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from robb.formats.networks.reader import read_network
from robb.formats.scenarios.scenario import load_scenario
from robb.railway.scenario import Scenario
from robb.railway.track.network import Network

Data = dict[str, Any]


@dataclass(slots=True)
class Case:
    seed: int
    network: Data
    keys: Data = field(default_factory=dict)
    """Of the scenario file, but for its network and the trains' feeds."""
    logs: dict[str, str] = field(default_factory=dict)
    """The GNSS log of each train that is a recording."""
    outside: bool = False
    """It is meant to leave the fault model."""

    def write(self, folder: Path, suffix: str = "") -> Path:
        """Returns the scenario's file."""
        stem = f"seed-{self.seed}{'-outside' if self.outside else ''}{suffix}"
        trains = [dict(train) for train in self.keys["trains"]]
        for train in trains:
            if log := self.logs.get(train["id"]):
                train["feed"] = f"{stem}-{train['id']}.csv"
                (folder / train["feed"]).write_text(log, encoding="utf-8")
        network = _dump(folder / f"{stem}-network.yaml", self.network)
        keys = {"network": network.name, **self.keys, "trains": trains}
        return _dump(folder / f"{stem}.yaml", keys)

    def load(self) -> Scenario:
        with tempfile.TemporaryDirectory() as folder:
            return load_scenario(self.write(Path(folder)))

    def load_network(self) -> Network:
        with tempfile.TemporaryDirectory() as folder:
            return read_network(_dump(Path(folder) / "network.yaml", self.network))[0]


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _dump(file: Path, keys: Data) -> Path:
    text = yaml.dump(
        {"format": 1, **keys}, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=200
    )
    file.write_text(text, encoding="utf-8")
    return file
