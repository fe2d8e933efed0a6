"""robb dispatch, with a stand-in for the centre."""

import pytest
from typer.testing import CliRunner

from robb.cli import dispatch
from robb.railway.directives import MAKE_SURE, RELEASE_ROUTE, kind_name
from robb.v1.centre_pb2 import Status
from robb.v1.directive_pb2 import CommandResult
from robb.wire import release


class Centre:
    """A has a route from the signal `home`. `then` is what the interlocking makes of an order."""

    def __init__(self):
        self.track = Status(
            track={"known": True, "routes": [{"signal": "home", "train": "A"}]}
        ).track
        self.warnings, self.then = [], lambda order: None

    def status(self):
        return Status(track=self.track)

    def send(self, command):
        self.given = command.give
        self.then(command.give)
        return CommandResult(warnings=self.warnings)

    def refuse(self, order):
        self.track.directives.ended.append(order.id)

    def free(self, order):
        self.refuse(order)
        del self.track.routes[:]

    def detain(self, order):
        self.free(order)
        self.track.directives.active.add(id=f"{order.id}/A", kind=RELEASE_ROUTE, train="A")


@pytest.fixture
def centre(monkeypatch):
    centre = Centre()
    monkeypatch.setattr(dispatch, "_dispatcher", lambda _: centre)
    monkeypatch.setattr(release, "RELEASE_WAIT_S", 0.5)
    return centre


def run(*arguments):
    return CliRunner().invoke(dispatch.app, arguments)


@pytest.mark.parametrize(
    "command", [("release-route", "home"), ("move-points", "P", "loop"), ("remove-train", "A")]
)
def test_emergency_command_says_what_to_make_sure_of(centre, command):
    centre.then = centre.detain
    result = run(*command)
    assert (result.exit_code, result.stdout) == (0, f"{centre.given.id}\n")
    assert kind_name(centre.given.kind) == command[0]
    assert MAKE_SURE[centre.given.kind] in result.stderr
    assert MAKE_SURE[centre.given.kind] in " ".join(run(command[0], "--help").stdout.split())


@pytest.mark.parametrize(
    ("arguments", "then", "status", "words"),
    [
        (["home"], "detain", 0, "/A detains A until it has leave"),
        (["home", "--passed"], "free", 0, "The route from home is released."),
        (["home"], "refuse", 1, "give --short or --passed"),
        (["home", "--short"], "refuse", 1, "stays locked for A; "),
        (["exit"], "refuse", 1, "no route from exit"),
        (["home"], None, 1, "has not answered"),
    ],
)
def test_release_succeeds_only_if_the_route_is_gone(centre, arguments, then, status, words):
    if then:
        centre.then = getattr(centre, then)
    result = run("release-route", *arguments)
    assert (result.exit_code, words in result.stderr) == (status, True), result.stderr
    assert centre.given.HasField("passed") == (len(arguments) > 1)
    assert centre.given.passed == ("--passed" in arguments)


@pytest.mark.parametrize(
    ("ended", "words"), [(["", "/refused"], "locked the other way"), ([], "has not answered")]
)
def test_move_fails_unless_the_interlocking_takes_it(centre, ended, words):
    centre.then = lambda order: centre.track.directives.ended.extend(order.id + e for e in ended)
    result = run("move-points", "P", "loop")
    assert (result.exit_code, words in result.stderr) == (1, True), result.stderr


def test_warning_of_the_centre_reaches_the_dispatcher(centre):
    centre.warnings = ["train A is too near to comply"]
    result = run("block", "line")
    assert result.exit_code == 0
    assert result.stderr == "robb: warning: train A is too near to comply\n"
