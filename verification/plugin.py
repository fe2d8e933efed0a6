"""The pytest plugin through which `mutants.py` chooses tests, and learns what they did.

It reads `plan.json` in the folder that `MUTANTS_COPY` names, and appends to `log.jsonl` there.
"""

from __future__ import annotations

import builtins
import json
import os
import signal
import time
from collections.abc import Generator
from pathlib import Path

import pytest

from verification.mutations import HITS

_COPY = Path(os.environ["MUTANTS_COPY"])
_limits_s: dict[str, float] = json.loads((_COPY / "plan.json").read_text())
"""The tests to run, in order, with the CPU time that each may take. If empty, all run."""
_hits: dict[str, None] = {}
_outcomes: set[str] = set()
setattr(builtins, HITS, _hits)


def _log(**entry: object) -> None:
    with (_COPY / "log.jsonl").open("a") as log:
        print(json.dumps(entry), file=log)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    import robb

    if not Path(robb.__file__).is_relative_to(_COPY):
        pytest.exit(
            f"the tests import {robb.__file__}, not the copy", pytest.ExitCode.INTERNAL_ERROR
        )
    if _limits_s:
        by_id = {item.nodeid: item for item in items}
        # A test is missing if its file failed to import, and pytest reports that itself.
        items[:] = [by_id[test] for test in _limits_s if test in by_id]


def pytest_runtest_logreport(report: pytest.TestReport) -> None:
    _outcomes.add(report.outcome)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item: pytest.Item) -> Generator[None, object, object]:
    _hits.clear()
    _outcomes.clear()
    _log(test=item.nodeid, outcome="started")
    started_s = time.process_time()
    # The signal ends the process. It counts CPU time, so a busy machine kills no mutant.
    signal.setitimer(signal.ITIMER_PROF, _limits_s.get(item.nodeid, 0))
    result = yield
    signal.setitimer(signal.ITIMER_PROF, 0)
    outcome = next(word for word in ("failed", "skipped", "passed") if word in _outcomes)
    _log(test=item.nodeid, outcome=outcome, cpu_s=time.process_time() - started_s, hits=list(_hits))
    return result
