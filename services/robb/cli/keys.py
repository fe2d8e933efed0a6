"""robb keys"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from robb.cli.site_secrets import site
from robb.errors import InputError

if TYPE_CHECKING:
    from robb.formats.site.keyring import Keyring

app = typer.Typer(help="Issue and rotate trains' keys and people's tokens.", no_args_is_help=True)

File = Annotated[Path, typer.Argument(help="The centre's keyring.")]
Trains = Annotated[list[str] | None, typer.Argument(help="Train ids.")]


@contextmanager
def _editing(file: Path, *, create: bool = False) -> Iterator[Keyring]:
    from robb.formats.site.keyring import Keyring
    from robb.formats.text import place

    keyring = Keyring() if create and not file.exists() else Keyring.read(file)
    with place(file):
        yield keyring
    keyring.write(file)


def _say(text: str) -> None:
    print(text, file=sys.stderr)


@app.command()
def issue(
    keyring: File,
    trains: Trains = None,
    scenario: Annotated[Path | None, typer.Option(help="Also its equipped trains.")] = None,
) -> None:
    """Give a key to each train that has none."""
    from robb.formats.scenarios.scenario import load_scenario

    names = list(trains or ())
    if scenario:
        names += [train.id for train in load_scenario(scenario).trains if train.equipped]
    if not names:
        raise InputError("name some trains, or a scenario with equipped ones")
    with _editing(keyring, create=True) as ring:
        new = [name for name in dict.fromkeys(names) if name.strip() not in ring.trains]
        for name in new:
            ring.add_key(name)
    _say(f"New keys: {len(new)}. Trains in {keyring}: {len(ring.trains)}.")


@app.command()
def rotate(keyring: File, trains: Trains = None) -> None:
    """Add a new key for these trains, or for all. The old ones work until they are retired."""
    with _editing(keyring) as ring:
        names = trains or list(ring.trains)
        for name in names:
            ring.keys_of(name)
            ring.add_key(name)
    _say(f"New keys: {len(names)}. Export them to the trains, then retire the old ones.")


@app.command()
def retire(keyring: File, trains: Trains = None) -> None:
    """Drop all but the newest key of these trains, or of all."""
    with _editing(keyring) as ring:
        for name in trains or list(ring.trains):
            ring.trains[name] = dict([max(ring.keys_of(name).items())])


@app.command()
def revoke(
    keyring: File, names: Annotated[list[str], typer.Argument(help="Trains or people.")]
) -> None:
    """Shut out trains, dispatchers or viewers."""
    with _editing(keyring) as ring:
        for name in names:
            found = [held.pop(name, None) for held in (ring.trains, ring.dispatchers, ring.viewers)]
            if not any(found):
                raise InputError(f"there is no train, dispatcher or viewer {name}")


@app.command()
def export(
    keyring: File,
    train: str,
    out: Annotated[Path, typer.Option("--out", "-o", help="The train's own keyring.")],
) -> None:
    """Write one train's keys, and no others, for its on-board computer."""
    from robb.formats.site.keyring import Keyring
    from robb.formats.text import place

    ring = Keyring.read(keyring)
    if out.exists() and (out.samefile(keyring) or Keyring.read(out).trains.keys() != {train}):
        raise InputError(f"{out}: holds other keys, and would be overwritten")
    with place(keyring):
        own = Keyring({train: ring.keys_of(train)})
    own.write(out)


@app.command()
def dispatcher(keyring: File, name: str) -> None:
    """Print a new token for a dispatcher. It replaces any earlier one, and is not kept."""
    with _editing(keyring, create=True) as ring:
        token = ring.add_dispatcher(name)
    print(token)


@app.command()
def viewer(keyring: File, name: str) -> None:
    """Print a new token for someone who may watch the console, but not command."""
    with _editing(keyring, create=True) as ring:
        token = ring.add_viewer(name)
    print(token)


@app.command("list")
def list_(keyring: File) -> None:
    """Show who has keys, without the keys."""
    from robb.formats.site.keyring import Keyring

    ring = Keyring.read(keyring)
    for train, keys in ring.trains.items():
        print(f"train {train}: key {', '.join(map(str, keys))}")
    for name in ring.dispatchers:
        print(f"dispatcher {name}")
    for name in ring.viewers:
        print(f"viewer {name}")


app.command()(site)
