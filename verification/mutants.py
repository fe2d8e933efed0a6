"""Runs the tests on a random sample of mutants. See docs/verification.md."""

from __future__ import annotations

import argparse
import hashlib
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from verification.mutations import Mutant, mutants_of, mutated, probed

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = Path("services/robb")
STATE = Path(".mutants")
SOURCES = (
    "services/robb/centre/safety",
    "services/robb/interlocking/safety/locking.py",
    "services/robb/interlocking/safety/movement.py",
    "services/robb/interlocking/safety/occupancy.py",
    "services/robb/interlocking/safety/passage.py",
    "services/robb/onboard/positioning/doubt.py",
)
TESTS = ("tests/rules", "tests/centre", "tests/interlocking", "tests/sim", "tests/onboard")
MARKERS = "not (system or browser or deploy)"
KILLED = ("killed", "timeout")
FIRST_BATCH = 4
"""Collecting every test file takes seconds, so the likeliest tests get a run of their own."""


class RunError(Exception):
    """The run cannot give a true result."""


@dataclass(frozen=True)
class Test:
    id: str
    cpu_s: float
    hits: frozenset[str]
    version: str
    """Changes with the package, the test's file and the tests' support."""

    @property
    def stamp(self) -> str:
        return f"{self.version} {self.id}"


@dataclass(frozen=True)
class Result:
    mutant: Mutant
    verdict: str
    """One of `KILLED`, or `survived`, `unfinished` (the budget ran out) or `unreached`."""
    killer: str = ""
    passed: tuple[str, ...] = ()
    """The stamps of the tests that need not run again."""

    def __str__(self) -> str:
        detail = self.killer or f"{len(self.passed)} tests passed"
        return f"{self.verdict:10} {self.mutant}  [{detail}]"


@dataclass(frozen=True)
class Run:
    status: int
    log: list[dict[str, Any]]
    output: str


class Copy:
    """A temporary copy of the package, for one pytest at a time."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        shutil.copytree(PACKAGE, folder / PACKAGE)

    @contextmanager
    def changed(self, sources: dict[str, str]) -> Iterator[None]:
        originals = {file: (self._folder / file).read_text() for file in sources}
        self._write(sources)
        try:
            yield
        finally:
            self._write(originals)

    def _write(self, sources: dict[str, str]) -> None:
        for file, source in sources.items():
            path = self._folder / file
            path.write_text(source)
            # Python would not notice a change of the same size within the same second.
            for compiled in path.parent.glob(f"__pycache__/{path.stem}.*.pyc"):
                compiled.unlink()

    def pytest(self, arguments: Iterable[str], limits_s: dict[str, float]) -> Run:
        (self._folder / "plan.json").write_text(json.dumps(limits_s))
        log = self._folder / "log.jsonl"
        log.write_text("")
        environment = os.environ | {
            "MUTANTS_COPY": str(self._folder),
            "PYTHONPATH": os.pathsep.join([str(self._folder / PACKAGE.parent), str(ROOT)]),
            "PYTHONDONTWRITEBYTECODE": "",
            "PYTHONHASHSEED": "0",
            "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        }
        command = [sys.executable, "-m", "pytest", "-q", "--tb=line", "-m", MARKERS]
        command += ["-p", "verification.plugin", "-p", "pytest_timeout", "-p", "no:cacheprovider"]
        command += [f"--basetemp={self._folder / 'tmp'}", *arguments]
        try:
            done = subprocess.run(
                command,
                env=environment,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                timeout=60 + sum(limits_s.values()) if limits_s else None,
            )
            status, output = done.returncode, done.stdout
        except subprocess.TimeoutExpired:
            status, output = -signal.SIGPROF, ""
        return Run(status, [json.loads(line) for line in log.read_text().splitlines()], output)


class Runner:
    def __init__(self, folder: Path, sources: dict[str, str], jobs: int) -> None:
        self._sources = sources
        self._copies: SimpleQueue[Copy] = SimpleQueue()
        for job in range(jobs):
            self._copies.put(Copy(folder / str(job)))
        support = (path for path in Path("tests").rglob("*.py") if not path.match("test_*"))
        code = [*PACKAGE.rglob("*.py"), *support, *(ROOT / "verification").glob("*.py")]
        self._version = _digest([*map(str.encode, sources), *map(Path.read_bytes, sorted(code))])
        self.kills: list[Result] = []

    @contextmanager
    def _copy_with(self, sources: dict[str, str]) -> Iterator[Copy]:
        copy = self._copies.get()
        try:
            with copy.changed(sources):
                yield copy
        finally:
            self._copies.put(copy)

    def record(self, file: Path) -> list[Test]:
        """What each passing test of a file costs and reaches. It is kept until the code changes."""
        key = _digest([self._version.encode(), bytes(file), file.read_bytes()])
        kept = STATE / f"reach-{key}.json"
        if not kept.exists():
            say(f"Recording {file}")
            probes = {name: probed(name, source) for name, source in self._sources.items()}
            with self._copy_with(probes) as copy:
                run = copy.pytest([str(file)], {})
            if run.status not in (0, 1, 5) or (run.status == 1 and not run.log):
                raise RunError(f"{file} does not run without a mutant:\n{run.output}")
            kept.write_text(json.dumps(run.log))
        tests = []
        for entry in json.loads(kept.read_text()):
            if entry["outcome"] == "passed":
                tests.append(Test(entry["test"], entry["cpu_s"], frozenset(entry["hits"]), key))
            elif entry["outcome"] == "failed":
                say(f"Left out, as it fails without a mutant: {entry['test']}")
        return tests

    def judge(self, mutant: Mutant, tests: list[Test], budget_s: float, known: Result) -> Result:
        reaching = _reaching(mutant, tests)
        if not reaching:
            return Result(mutant, "unreached")
        passed = {test.stamp for test in reaching}.intersection(known.passed)
        waiting = self._in_order(mutant, [test for test in reaching if test.stamp not in passed])
        chosen = list(_within(waiting, budget_s))
        with self._copy_with({mutant.file: mutated(mutant, self._sources[mutant.file])}) as copy:
            for batch in filter(None, (chosen[:FIRST_BATCH], chosen[FIRST_BATCH:])):
                files = sorted({test.id.partition("::")[0] for test in batch})
                run = copy.pytest(["-x", *files], {test.id: 5 + 4 * test.cpu_s for test in batch})
                if run.status != 0:
                    self.kills.append(result := _kill(mutant, run))
                    return result
        verdict = "survived" if len(chosen) == len(waiting) else "unfinished"
        return Result(mutant, verdict, passed=(*sorted(passed), *(test.stamp for test in chosen)))

    def _in_order(self, mutant: Mutant, tests: list[Test]) -> list[Test]:
        """The cheapest first, but a test counts as cheaper for each kill, the more the nearer."""
        merit: Counter[str] = Counter()
        for kill in list(self.kills):
            same_file = kill.mutant.file == mutant.file
            same_scope = same_file and kill.mutant.scope == mutant.scope
            merit[kill.killer] += 100 if same_scope else 10 if same_file else 2

        def rank(test: Test) -> tuple[bool, float]:
            in_file = any(hit.startswith(mutant.file) for hit in test.hits)
            return not in_file, (test.cpu_s + 0.02) / (1 + merit[test.id])

        return sorted(tests, key=rank)


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


def _reaching(mutant: Mutant, tests: list[Test]) -> list[Test]:
    """What runs on import, such as a constant, may matter to any test."""
    probe = f"{mutant.file}:{mutant.statement_line}"
    return [test for test in tests if probe in test.hits or not mutant.statement_line]


def _within(tests: list[Test], budget_s: float) -> Iterator[Test]:
    for test in tests:
        if budget_s <= 0:
            return
        yield test
        budget_s -= test.cpu_s


def _kill(mutant: Mutant, run: Run) -> Result:
    last = run.log[-1] if run.log else {"test": "import", "outcome": ""}
    if run.status == -signal.SIGPROF:
        return Result(mutant, "timeout", last["test"])
    if last["outcome"] == "failed" or (not run.log and run.status in (1, 2, 4)):
        return Result(mutant, "killed", last["test"])
    raise RunError(f"pytest ended with status {run.status} on {mutant}:\n{run.output}")


_speaking = threading.Lock()


def say(text: str) -> None:
    with _speaking:
        print(text, flush=True)


def _files(names: Sequence[str], pattern: str) -> list[Path]:
    files: set[Path] = set()
    for name in names:
        path = Path(os.path.relpath(name))
        if not path.exists():
            raise RunError(f"{name} does not exist")
        files.update(path.rglob(pattern) if path.is_dir() else [path])
    return sorted(files)


def _load(path: Path) -> list[Result]:
    try:
        entries = json.loads(path.read_text())
    except (OSError, ValueError) as error:
        raise RunError(f"cannot read the result {path}: {error}") from error
    return [
        Result(Mutant(**entry["mutant"]), entry["verdict"], entry["killer"], tuple(entry["passed"]))
        for entry in entries
    ]


def _save(path: Path, results: Iterable[Result]) -> None:
    draft = path.with_name(f"{path.name}.new")
    draft.write_text(json.dumps([asdict(result) for result in results], indent=1))
    draft.replace(path)


def _sample(options: argparse.Namespace) -> tuple[dict[str, str], dict[Mutant, Result]]:
    """The sources, and the sample with what is known of it."""
    earlier = _load(options.survivors) if options.survivors else []
    files = _files(options.sources, "*.py")
    if outside := [file for file in files if not file.is_relative_to(PACKAGE)]:
        raise RunError(f"{outside[0]} is not under {PACKAGE}")
    sources = {str(file): file.read_text() for file in files}
    mutants = {mutant: mutant for item in sources.items() for mutant in mutants_of(*item)}
    if not options.survivors:
        drawn = random.Random(options.seed).sample(list(mutants), min(options.count, len(mutants)))
        say(f"{len(drawn)} of {len(mutants)} mutants, with seed {options.seed}")
        drawn.sort(key=lambda mutant: (mutant.file, mutant.line))
        return sources, {mutant: Result(mutant, "unfinished") for mutant in drawn}
    sample = {}
    for result in earlier:
        if result.mutant.file not in sources:
            raise RunError(f"{result.mutant.file} is in the result, but not among the sources")
        if now := mutants.get(result.mutant):
            sample[now] = Result(now, result.verdict, result.killer, result.passed)
        else:
            say(f"No longer in the code, and not counted: {result.mutant}")
    return sources, sample


def run(options: argparse.Namespace) -> list[Result]:
    sources, results = _sample(options)
    test_files = _files(options.tests, "test_*.py")
    STATE.mkdir(exist_ok=True)
    (STATE / ".gitignore").write_text("*\n")
    with tempfile.TemporaryDirectory(prefix="mutants-") as folder:
        runner = Runner(Path(folder).resolve(), sources, options.jobs)
        runner.kills += (result for result in results.values() if result.verdict in KILLED)
        alive = [mutant for mutant, result in results.items() if result.verdict not in KILLED]
        pool = ThreadPoolExecutor(options.jobs)
        try:
            tests = [test for found in pool.map(runner.record, test_files) for test in found]
            say(f"{len(tests)} tests, of {sum(test.cpu_s for test in tests):.0f} CPU seconds")
            judged = pool.map(lambda m: runner.judge(m, tests, options.budget, results[m]), alive)
            for number, result in enumerate(judged, 1):
                say(f"{number:3}/{len(alive)} {result}")
                results[result.mutant] = result
                _save(options.output, results.values())
        finally:
            pool.shutdown(cancel_futures=True)
    return list(results.values())


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m verification.mutants", description=__doc__)
    add = parser.add_argument
    add("sources", nargs="*", default=SOURCES, help="files or folders to mutate")
    add("--tests", nargs="+", default=TESTS, help="test files or folders")
    add("--count", type=_positive, default=150, help="the size of the sample (150)")
    add("--seed", type=int, default=1, help="chooses the sample (1)")
    add("--jobs", type=_positive, default=1, help="processes at once (1)")
    add("--budget", type=float, default=10, help="CPU seconds of tests for a mutant (10), or inf")
    add("--output", type=Path, default=STATE / "result.json", help="where the result goes")
    add("--survivors", type=Path, metavar="RESULT", help="run only what this result left alive")
    try:
        results = run(parser.parse_args(arguments))
    except RunError as error:
        sys.exit(str(error))
    alive = [result for result in results if result.verdict not in KILLED]
    say("\n".join(["", *map(str, alive)]))
    verdicts = Counter(result.verdict for result in results)
    counts = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common())
    killed = len(results) - len(alive)
    say(f"Killed {killed} of {len(results)}, {killed / max(len(results), 1):.1%} ({counts})")


if __name__ == "__main__":
    main()
