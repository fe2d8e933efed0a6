"""What one model comes to, with one set of values."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from robb.studies.rams import markov
from robb.studies.rams.hazard import hazard_rate, sil
from robb.studies.rams.model_file import ChannelsModel, MarkovModel, Values

RARE = 0.1
"""The hazard rate's formula takes a channel to be down for a small share of the time."""


class Moment(NamedTuple):
    hours: float
    availability: float
    unavailability: float
    danger_so_far: float
    """The chance of having been in a dangerous state by then."""


class MarkovSolution:
    def __init__(self, model: MarkovModel, values: Values) -> None:
        self.model = model
        self.transitions = model.transitions(values)
        number = {name: index for index, name in enumerate(model.states)}
        self._rates = rates = np.zeros((len(number),) * 2)
        for source, target, per_hour, _ in self.transitions:
            rates[number[source], number[target]] = per_hour
        self._start = start = number[model.initial]
        self._dangerous = dangerous = sorted(number[name] for name in model.dangerous)
        safe = [index for name, index in number.items() if name not in model.dangerous]
        with model.document.at():
            shares = markov.steady_state(rates, start)
            self.chance_of_danger, self.mean_time_to_danger_h = markov.first_danger(
                rates, start, dangerous
            )
        self.steady_state: dict[str, float] = dict(zip(number, shares.tolist(), strict=True))
        self.unavailability = min(float(shares[dangerous].sum()), 1.0)
        self.availability = _complement(self.unavailability, float(shares[safe].sum()))
        self.dangers_per_hour = float((shares[safe] @ rates[np.ix_(safe, dangerous)]).sum())
        """How often a dangerous state is entered from a safe one, in the long run."""

    def figures(self) -> dict[str, float]:
        return {
            "availability": self.availability,
            "unavailability": self.unavailability,
            "mean_time_to_danger_h": self.mean_time_to_danger_h,
            "dangers_per_hour": self.dangers_per_hour,
        }

    def at(self, hours: float) -> Moment:
        """So long after a start in the initial state."""
        return next(self.doubling(hours))

    def doubling(self, hours: float) -> Iterator[Moment]:
        """After `hours`, twice that, and so on."""
        dangerous = self._dangerous
        for now, ever in zip(
            markov.over_time(self._rates, self._start, hours),
            markov.over_time(markov.without_return(self._rates, dangerous), self._start, hours),
            strict=True,
        ):
            down, so_far = (min(float(shares[dangerous].sum()), 1.0) for shares in (now, ever))
            yield Moment(
                hours, _complement(down, float(np.delete(now, dangerous).sum())), down, so_far
            )
            hours *= 2

    def notes(self) -> list[str]:
        """What about the model's shape may be a mistake, and what it does to the results."""
        names, initial = list(self.model.states), self.model.initial
        reached = markov.reachable(self._rates, self._start)
        notes = []
        if lost := [name for index, name in enumerate(names) if index not in reached]:
            notes.append(f"Unreachable from {initial}, so with probability 0: {_some(lost)}.")
        traps = markov.traps(self._rates, self._start)
        for trap in traps:
            if len(trap) == 1:
                notes.append(f"State {names[trap[0]]} is absorbing: nothing leads out of it.")
            elif len(trap) < len(reached):
                inside = _some([names[index] for index in trap])
                notes.append(f"Nothing leads out of these states together: {inside}.")
        if len(traps) > 1:
            notes.append(f"The steady state depends on the start, which is {initial}.")
        if initial in self.model.dangerous:
            notes.append(f"It starts in {initial}, which is dangerous. `initial` names another.")
        elif self.mean_time_to_danger_h == np.inf:
            chance = f"{self.chance_of_danger:.6g}"
            notes.append(f"The chance that danger ever comes is {chance}, so it has no mean time.")
        return notes


class ChannelsSolution:
    def __init__(self, model: ChannelsModel, values: Values) -> None:
        self.channels = model.channels(values)
        self.voting = f"{model.agreeing}-out-of-{len(self.channels)}"
        self.hazard_rate_per_hour = hazard_rate(self.channels, model.agreeing)
        self.sil = sil(self.hazard_rate_per_hour)

    def figures(self) -> dict[str, float]:
        return {"hazard_rate_per_hour": self.hazard_rate_per_hour, "sil": self.sil}

    def notes(self) -> list[str]:
        notes = ["The channels are taken to be independent. A common cause adds its own rate."]
        if any(per_hour * detection_h > RARE for per_hour, detection_h in self.channels):
            notes.append("A channel is down so often that the formula overstates the rate.")
        return notes


def _complement(down: float, up: float) -> float:
    """1 - `down`, by whichever way keeps more digits."""
    return 1 - down if down < up else up


def _some(names: list[str], most: int = 12) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
