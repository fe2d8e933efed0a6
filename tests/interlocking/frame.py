"""An interlocking with a clock, and a field and a centre that are worked by hand."""

from robb.interlocking.core import Interlocking
from robb.railway.rules import Rules
from robb.v1.directive_pb2 import Directive, Directives
from robb.v1.event_pb2 import Event
from robb.v1.field_pb2 import ASPECT_CLEAR, FieldState, Working
from robb.v1.interlocking_pb2 import Aspects, CentreState
from tests.interlocking.layouts import LOOP

LAST_S = 5.25
"""How long clear must last: `loss_of_shunt_s`, and a quarter of a second for jitter."""
UNSEEN_S = 7.0
"""How long a train may be in a section unseen: `occupy_delay_s` and `loss_of_shunt_s`."""
TICK_S = 0.125
VIA_LOOP, VIA_MAIN = "west loop east", "west main east"


def working(name="A", tracks=VIA_LOOP, **more):
    fields = {"length_m": 50, "max_speed_mps": 20, **more}
    return Working(train=name, tracks=tracks.split(), **fields)


class Frame:
    """Points do at once as they are told, unless `obedient` is turned off."""

    def __init__(self, network=LOOP, **rules):
        self.network, self.rules = network, Rules(**rules)
        self.core = Interlocking(network, self.rules)
        self.now_s = 0.0
        self.read, self.workings, self.events = set(), {}, []
        self.points, self.obedient = dict.fromkeys(network.points, 0), True
        self.revision = self._orders = 0
        self._at = {}

    def _send(self, message=None):
        core = self.core
        out = core.receive(message, self.now_s) if message else core.wake(self.now_s)
        self.events += [event for event in out if isinstance(event, Event)]
        if self.obedient and not core.command.points.items() <= self.points.items():
            self.points.update(core.command.points)
            self.repeat()

    # The field

    def repeat(self):
        field = FieldState(
            occupancy_revision=self.revision,
            occupied=sorted(self.read),
            points=self.points,
            workings=self.workings.values(),
        )
        self._send(field)

    def show(self, *sections):
        """These, and no others, read occupied."""
        self.revision += set(sections) != self.read
        self.read = set(sections)
        self.repeat()

    def occupy(self, *sections):
        self.show(*self.read, *sections)

    def vacate(self, *sections):
        self.show(*self.read.difference(sections))

    def settle(self, *sections):
        """As `show`, and for as long as clear must last."""
        self.show(*sections)
        self.wait(LAST_S)

    def miss_a_change(self):
        self.revision += 2
        self.repeat()

    def wait(self, seconds):
        """The field repeats itself, and the core is woken only when it has asked to be."""
        until_s = self.now_s + seconds
        while self.now_s < until_s:
            assert self.core.deadline_s > self.now_s
            self.now_s = min(until_s, self.now_s + 3, self.core.deadline_s)
            self.repeat()
            if self.now_s >= self.core.deadline_s:
                self._send()

    def fall_silent(self, seconds):
        self.now_s += seconds
        self._send()

    def restart(self):
        self.core = Interlocking(self.network, self.rules, self.core.record())

    # Trains

    def announce(self, name="A", tracks=VIA_LOOP, **more):
        """It draws up outside its entry signal."""
        self.workings[name], self._at[name] = working(name, tracks, **more), 0
        self.repeat()
        self.occupy(self[name].path.pieces[0].section)

    def put(self, name, tracks, start_m, *sections, **more):
        """It starts inside the area, in these sections."""
        self.workings[name] = working(name, tracks, start_m=start_m, underway=True, **more)
        self.occupy(*sections)
        self._at[name] = self[name].path.piece_index(start_m)

    def drive(self, name, to):
        """Section by section, until it is in this one and the one behind is believed clear."""
        path = self[name].path
        assert self._at[name] < path.index_of(to)
        for index in range(self._at[name], path.index_of(to)):
            assert path.pieces[index + 1].start_m < self[name].reach_m, "it has no route"
            self.workings[name].underway = True
            self.occupy(path.pieces[index + 1].section)
            self._at[name] = index + 1
            behind = path.pieces[index].section
            if behind not in (self[n].path.pieces[self._at[n]].section for n in self.workings):
                self.vacate(behind)
            self.wait(LAST_S)

    def leave(self, name):
        section = self[name].path.pieces[self._at[name]].section
        del self.workings[name]
        self.vacate(section)

    # The centre

    def hear(self, **fields):
        self._send(CentreState(epoch=1, **fields))

    def give(self, kind, **fields):
        self._orders += 1
        directive = Directive(id=f"order-{self._orders}", kind=kind, **fields)
        self.hear(directives=Directives(active=[directive], confirmed=True))
        return directive.id

    def revoke(self, directive_id):
        self.hear(directives=Directives(ended=[directive_id], confirmed=True))

    # What comes of it

    def __getitem__(self, name):
        return self.core.locking.movements[name]

    @property
    def state(self):
        return self.core.state

    @property
    def occupied(self):
        return set(self.state.occupied)

    @property
    def routes(self):
        """The train of each route that is secured, by its signal."""
        return {route.signal: route.train for route in self.state.routes}

    @property
    def opened(self):
        return {route.signal for route in self.state.routes if route.open}

    @property
    def locks(self):
        return {section: movement.train for section, movement in self.core.locking.locks.items()}

    @property
    def order(self):
        return {stretch: list(order.trains) for stretch, order in self.state.order.items()}

    @property
    def directives(self):
        return [directive.id for directive in self.state.directives.active]

    def told(self, kind):
        return [(event.subject, event.detail) for event in self.events if event.kind == kind]

    def command(self, aspect=ASPECT_CLEAR):
        """What the field is told, when the fallback wants this aspect at every signal."""
        wanted = dict.fromkeys(self.network.signals, aspect) if aspect else {}
        return self.core.receive(Aspects(aspects=wanted), self.now_s)[-1]


def train_in(section, network=LOOP, tracks=VIA_LOOP, **more):
    """A frame in which train A has come as far as this section."""
    frame = Frame(network)
    frame.announce("A", tracks, **more)
    frame.drive("A", section)
    return frame
