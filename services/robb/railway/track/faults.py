"""Gathers the faults of a network, so that one check can name them all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from robb.errors import InputError


class NetworkError(InputError):
    """The network could be read, but is not sound. The message is its first fault."""

    def __init__(self, faults: Sequence[str]) -> None:
        more = len(faults) - 1
        super().__init__(faults[0] + (f" (`robb network check` has {more} more)" if more else ""))
        self.faults = list(faults)


class Faults:
    """Collects what is raised in each `with` block, and goes on after the block."""

    def __init__(self) -> None:
        self._found: list[str] = []

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if isinstance(error, InputError):
            self._found += error.faults if isinstance(error, NetworkError) else [str(error)]
        return isinstance(error, InputError)

    def add(self, fault: str) -> None:
        self._found.append(fault)

    def raise_any(self) -> None:
        """Call it before any step that the faults so far would mislead."""
        if self._found:
            raise NetworkError(self._found)


@contextmanager
def faults_in(where: object) -> Iterator[None]:
    """Puts `where` in front of every fault, or of any other `InputError`, raised inside."""
    try:
        yield
    except NetworkError as error:
        raise NetworkError([f"{where}: {fault}" for fault in error.faults]) from None
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
