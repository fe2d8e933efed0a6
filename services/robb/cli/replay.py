"""robb replay"""

from __future__ import annotations

from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from robb.cli.common import AsJson, print_json
from robb.errors import InputError

if TYPE_CHECKING:
    from robb.v1.centre_pb2 import JournalEntry, JournalHeader


def replay(
    journal: Annotated[str, typer.Argument(help="A journal file, or the URL of a centre's Redis.")],
    train: Annotated[str | None, typer.Option(help="Explain this train's authority.")] = None,
    at: Annotated[
        str | None, typer.Option(help="At this scenario second or ISO 8601 time. [the end]")
    ] = None,
    site: Annotated[str | None, typer.Option(help="In Redis. [main]")] = None,
    area: Annotated[str, typer.Option(help="In Redis, if there are several.")] = "",
    as_json: AsJson = False,
) -> None:
    """Feed a journal to the centre's core, and check that it gives the same answers."""
    from contextlib import nullcontext

    from robb.centre.journal import replay as centre
    from robb.formats.site.journal import open_journal
    from robb.formats.text import place
    from robb.wire.address import redacted

    if at and not train:
        raise InputError("--at needs --train")
    in_redis = "://" in journal
    source = (
        nullcontext(_from_redis(journal, site, area)) if in_redis else open_journal(Path(journal))
    )
    with place(redacted(journal) if in_redis else journal), source as (header, entries):
        result = centre.replay(header, entries, train, _scenario_time_s(at, header))
    if as_json:
        print_json(asdict(result))
    else:
        print(f"Entries: {result.entries:,}. Epochs: {result.epochs}.")
        print(f"Answers replayed: {result.answers:,}. Different: {result.different:,}.")
        if result.older_epochs:
            part = f"{result.older_epochs} of its epochs began"
            when = "it was written" if result.older_epochs == result.epochs else part
            print(
                f"The rules have changed since {when}. "
                f"Answers that they now give differently: {result.changed:,}."
            )
        if result.unchecked:
            print(f"Not checked, as the journal before them is not whole: {result.unchecked:,}.")
        for lines in result.differences, result.commands, result.explanation:
            if lines:
                print("", *lines, sep="\n")
    if result.different:
        raise typer.Exit(1)


def _scenario_time_s(at: str | None, header: JournalHeader) -> float:
    try:
        if at and ":" in at:
            return (datetime.fromisoformat(at).timestamp() - header.origin_unix_s) * header.speed
        return float(at or "inf")
    except ValueError:
        raise InputError(
            f"--at {at} is neither seconds nor a time like 2026-01-31T12:00Z"
        ) from None


def _from_redis(url: str, site: str | None, area: str) -> tuple[JournalHeader, list[JournalEntry]]:
    import asyncio

    from robb.centre.store import Store
    from robb.wire.redis import open_redis, reach_redis
    from robb.wire.settings import load_settings

    settings = load_settings(None, {"redis": url, "site": site})

    async def read() -> tuple[JournalHeader, list[JournalEntry]]:
        async with open_redis(settings) as redis:
            await reach_redis(redis, settings)
            store = Store(redis, settings.site, area)
            if (header := await store.header()) is None:
                raise InputError(f"Redis holds no journal for site {settings.site} {area}".strip())
            return header, [entry async for _, entry in store.entries()]

    return asyncio.run(read())
