"""The file of a compatibility scenario: start conditions, steps, and what the cab must show."""

from __future__ import annotations

from pathlib import Path as FilePath
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field

from robb.errors import InputError
from robb.formats.document import Document, Id, Model, NotNegative, Number, suggestion
from robb.formats.networks.line_or_network import (
    AnyRoute,
    LineOrNetwork,
    beside,
    read_line,
    route_tracks,
)
from robb.formats.networks.trackside import MAX_TEXT, LevelTable, as_levels, listed
from robb.formats.trains.stock import TrainLength, built_in_classes
from robb.railway.etcs import modes
from robb.railway.etcs.course import course_of
from robb.railway.scenario import Scenario
from robb.railway.track import levels
from robb.railway.track.elements import SignalKind
from robb.railway.track.path import Path
from robb.railway.trains.curves import Curves, NationalValues
from robb.railway.trains.stock import Train
from robb.v1.cab_pb2 import Button

MAX_STEPS, MAX_VARIANTS = 200, 20
LONGEST_RUN_S = 4 * 3600
TRAIN = "test"
UNCHANGED = "unchanged"
BUTTONS = {
    Button.Name(button).removeprefix("BUTTON_").lower().replace("_", "-"): button
    for button in Button.values()
    if button
}


def _one_of(*names: str) -> AfterValidator:
    spelt = {name.lower(): name for name in names}

    def check(value: str) -> str:
        if value.strip().lower() not in spelt:
            raise ValueError(f"should be one of {', '.join(names)}, not {value[:40]!r}")
        return spelt[value.strip().lower()]

    return AfterValidator(check)


_LEVELS, _MODES = tuple(levels.NAMES.values()), tuple(modes.NAMES.values())
_Text = Annotated[str, Field(min_length=1, max_length=MAX_TEXT)]
_Speed = Annotated[Number, Field(ge=0, le=600)]
_Seconds = Annotated[Number, Field(ge=0, le=3600)]
Showing = Literal["stop", "proceed", "substitute", "shunt"]


class Expect(Model):
    level: Annotated[str, _one_of(*_LEVELS, UNCHANGED)] | None = None
    mode: Annotated[str, _one_of(*_MODES, UNCHANGED)] | None = None
    announced: Annotated[str, _one_of(*_LEVELS, "none")] | None = None
    country: Annotated[int, Field(ge=0)] | None = None
    message: _Text | None = None
    acknowledge: _Text | None = None
    sound: Literal["info", "none"] | None = None
    permitted_kmh: _Speed | None = None
    target_distance: bool | None = None
    override: bool | None = None
    brake: Literal["released", "service", "emergency"] | None = None
    standing: bool | None = None


class Drive(Model):
    past: Id | None = None
    rear_past: Id | None = None
    stop_before: Id | None = None
    by_m: NotNegative | None = None
    speed_kmh: Annotated[_Speed, Field(ge=5)] | None = None

    @property
    def place(self) -> str:
        return self.past or self.rear_past or self.stop_before or ""


class Step(Model):
    do: _Text
    only: Annotated[list[Id], BeforeValidator(listed)] = []
    show: dict[Id, Showing] = {}
    press: Annotated[str, _one_of(*BUTTONS)] | None = None
    level: Annotated[str, _one_of(*_LEVELS)] | None = None
    drive: Drive | None = None
    stop: bool = False
    wait_s: _Seconds = 0
    within_s: _Seconds = 0
    expect: Expect = Expect()
    expect_in: dict[Id, Expect] = {}


class Start(Model):
    level: Annotated[str, _one_of(*_LEVELS)] | None = None
    mode: Annotated[str, _one_of(*_MODES)] | None = None
    before: Id | None = None
    by_m: Annotated[Number, Field(ge=10)] | None = None
    speed_kmh: _Speed = 0
    show: dict[Id, Showing] = {}


class _TrainSpec(Model):
    class_: Id = Field("regional-express", alias="class")
    length_m: TrainLength | None = None
    levels: LevelTable | None = None
    odometry: bool = True
    route: AnyRoute = None
    reverse: bool = False


class _VariantSpec(Model):
    network: str | None = None
    train: _TrainSpec = _TrainSpec.model_validate({})
    start: Start = Start()


class _CaseSpec(LineOrNetwork):
    title: _Text
    train: _TrainSpec = _TrainSpec.model_validate({})
    start: Start = Start()
    variants: Annotated[dict[Id, _VariantSpec], Field(max_length=MAX_VARIANTS)] = {}
    steps: Annotated[list[Step], Field(min_length=1, max_length=MAX_STEPS)]


class Variant(NamedTuple):
    name: str
    scenario: Scenario
    start: Start
    steps: list[tuple[int, Step]]
    """With their numbers in the file, from 1, and with this variant's own expectations."""
    places_m: dict[str, float]
    """Of the signals and the groups that the train passes."""


class Case(NamedTuple):
    file: FilePath
    title: str
    variants: list[Variant]


def _over(base: Any, changes: Any) -> Any:
    return base.model_copy(update={key: getattr(changes, key) for key in changes.model_fields_set})


def load_case(file: FilePath) -> Case:
    document = Document(file)
    spec = document.validate(_CaseSpec)
    for i, step in enumerate(spec.steps):
        with document.at("steps", i):
            _check_step(step, list(spec.variants))
    variants = spec.variants or {"": _VariantSpec()}
    return Case(file, spec.title, [_variant(document, spec, *pair) for pair in variants.items()])


def _check_step(step: Step, variants: list[str]) -> None:
    for name in *step.only, *step.expect_in:
        if name not in variants:
            raise InputError(f"there is no variant {name}{suggestion(name, variants)}")
    drive = step.drive
    if drive and sum(map(bool, (drive.past, drive.rear_past, drive.stop_before))) != 1:
        raise InputError("drive needs one of past, rear_past and stop_before")
    if (step.press == "select-level") > bool(step.level):
        raise InputError("select-level needs level")
    if step.level and step.press not in ("select-level", "start"):
        raise InputError("level goes with press: start or select-level; or is it meant for expect?")


def _variant(document: Document, spec: _CaseSpec, name: str, own: _VariantSpec) -> Variant:
    where = spec.model_copy(update={"network": own.network, "line": None}) if own.network else spec
    network, _ = read_line(document, where)
    given: _TrainSpec = _over(spec.train, own.train)
    with document.at("train"):
        classes = built_in_classes()
        if given.class_ not in classes:
            raise InputError(f"there is no class {given.class_}{suggestion(given.class_, classes)}")
        stock = classes[given.class_].stock(given.length_m, None)
    with document.at("train", "route"):
        path = Path(network, *route_tracks(network, given.route, given.reverse))
        if not path.entry:
            raise InputError("it must start at an entry signal on the edge of the network")
        Curves(stock.brakes, stock.length_m, NationalValues(), path.gradients_permille)
    fitted = as_levels(sorted(given.levels)) if given.levels else levels.ALL
    train = Train(TRAIN, stock, path, odometry=given.odometry, levels=fitted)
    if not train.has_levels:
        with document.at():
            raise InputError("its track has neither levels nor balise_groups")
    files = document.file, *([beside(document, where.network)] if where.network else [])
    places_m = {signal.id: at_m for at_m, signal in path.signals}
    places_m |= {group.id: at_m for at_m, group in course_of(path).groups}

    start: Start = _over(spec.start, own.start)
    with document.at("start"):
        if not (start.level and start.mode and start.before):
            raise InputError("needs level, mode and before" + (f" in variant {name}" * bool(name)))
        _check_places(start.before, start.show, places_m, path)
    steps = []
    for i, step in enumerate(spec.steps):
        if not step.only or name in step.only:
            with document.at("steps", i):
                _check_places(step.drive.place if step.drive else "", step.show, places_m, path)
            expect = _over(step.expect, step.expect_in.get(name, Expect()))
            steps.append((i + 1, step.model_copy(update={"expect": expect})))
    scenario = Scenario(network, (train,), LONGEST_RUN_S, files=files)
    return Variant(name, scenario, start, steps, places_m)


def _check_places(
    place: str, show: dict[str, Showing], places_m: dict[str, float], path: Path
) -> None:
    if place and place not in places_m:
        raise InputError(
            f"the train passes no signal or group {place}{suggestion(place, places_m)}"
        )
    controlled = [signal.id for _, signal in path.signals if signal.kind is SignalKind.CONTROLLED]
    for signal in show:
        if signal not in controlled:
            hint = suggestion(signal, controlled)
            raise InputError(f"show: the train passes no controlled signal {signal}{hint}")
