"""Runs many seeds, on all cores."""

from __future__ import annotations

import multiprocessing
import signal
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from robb.formats.files import writing
from robb.sim.campaign.generator import generate
from robb.sim.campaign.play import Play, Run
from robb.sim.campaign.shrink import shrink


def run_seed(
    seed: int,
    levels: bool = True,
    outside: bool = False,
    save: Path | None = None,
    shrink_into: Path | None = None,
) -> Run:
    """`save` takes the scenario as it was played, and `shrink_into` a small one, if it fails."""
    case = generate(seed, levels, outside)
    play = Play(case)
    run = play.run()
    files = [(play.case, save, "")] if save else []
    if shrink_into and run.failure:
        files.append((shrink(case, play.case, run.failure)[0], shrink_into, "-small"))
    for kept, folder, suffix in files:
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            run = run._replace(saved=(*run.saved, str(kept.write(folder, suffix))))
    return run


def run_seeds(
    seeds: Iterable[int],
    jobs: int | None = None,
    outside: bool = False,
    save: Path | None = None,
    shrink_into: Path | None = None,
) -> Iterator[Run]:
    """In the order in which they finish. One job runs in this process."""
    run = partial(run_seed, outside=outside, save=save, shrink_into=shrink_into)
    if jobs == 1:
        yield from map(run, seeds)
        return
    context = multiprocessing.get_context("spawn")
    with context.Pool(jobs, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield from pool.imap_unordered(run, seeds)
