"""The track points of a GPX 1.0 or 1.1 file."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from xml.sax import ContentHandler, SAXParseException
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from robb.errors import InputError
from robb.formats.gnss.dates import Dates
from robb.formats.gnss.names import Meaning, meaning, plain_name, why_ignored
from robb.formats.gnss.notes import Notes
from robb.formats.gnss.records import Records
from robb.formats.gnss.values import SPEED_UNITS, stated, worst_accuracy
from robb.formats.gnss.verdicts import DOUBTS
from robb.railway.fix import Fix

MAX_DEPTH = 20
MAX_NAMES = 200
"""Of those in the points, this many are remembered, to say which were ignored."""

_VALUES = {"time": "time", "speed": "speed_mps"}
"""GPX's own. In a point or in its extensions, other names mean what they do in a table."""


def read_gpx(text: str, notes: Notes, day_first: bool | None = None) -> list[Fix]:
    """In order of time."""
    records = Records("track point", notes, Dates(notes, day_first=day_first))
    parser = DefusedExpatParser(forbid_dtd=True)
    points = _Points(records, parser.getLineNumber)
    parser.setContentHandler(points)
    is_fed = False
    try:
        # The text is decoded already, whatever it declares.
        parser.feed(re.sub(r"\A(\s*)<\?xml[^>\n]*>", r"\1", text))
        is_fed = True
        parser.close()
    except DefusedXmlException:
        raise InputError(
            f"line {parser.getLineNumber()}: a DOCTYPE is refused, as its entities could expand "
            "without limit"
        ) from None
    except SAXParseException as error:
        line = error.getLineNumber()
        if not (is_fed and points.count):
            raise InputError(f"line {line}: is not valid XML: {error.getMessage()}") from None
        notes.tell(f"it breaks off at line {line}, and the track points before that are read")
    if not points.count:
        raise InputError("it has no track points (trkpt); routes and waypoints are not a recording")
    fixes = records.finish()
    speed, sigma = any(f.speed_mps is not None for f in fixes), any(f.sigma_m for f in fixes)
    if sigma and points.names.get("hdop"):
        notes.tell("any hdop is taken as the accuracy in metres, as OsmAnd writes it")
    for name, found in points.names.items():
        is_unread = not found or found.role == "speed"
        if is_unread and (why := why_ignored(name, speed=speed, sigma=sigma)):
            notes.tell(f"the element {name[:40]!r} is ignored: {why}")
    return fixes


@dataclass(slots=True)
class _Point:
    line: int
    values: dict[str, str]
    accuracies: list[tuple[str, float]] = field(default_factory=list)
    usable: bool = True


class _Points(ContentHandler):
    def __init__(self, records: Records, line: Callable[[], int | None]) -> None:
        super().__init__()
        self.count = 0
        self.names: dict[str, Meaning | None] = {}
        """Of the elements in the points."""
        self._records = records
        self._line = line
        self._depth = 0
        self._point: _Point | None = None
        self._text: list[str] = []

    def startElement(self, name: str, attrs: AttributesImpl) -> None:  # noqa: N802
        tag = name.rpartition(":")[2]
        line = self._line() or 0
        if self._depth == 0:
            if tag != "gpx":
                raise InputError(f"line {line}: it is XML, but starts with <{tag[:40]}>, not <gpx>")
            if attrs.get("creator", "").startswith("OsmAnd"):
                self.names["hdop"] = meaning("accuracy")  # It writes metres there.
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise InputError(f"line {line}: is nested more than {MAX_DEPTH} deep")
        self._text.clear()
        if tag == "trkpt":
            lat, lon = (stated(attrs.get(key, "")) for key in ("lat", "lon"))
            self._point = _Point(line, {"latitude": lat, "longitude": lon})
        elif self._point:
            for key, text in attrs.items():
                if (found := self._meaning(key.rpartition(":")[2])) and found.role == "sigma_m":
                    self._point.accuracies.append((stated(text), found.unit))

    def characters(self, content: str) -> None:
        if self._point is not None:
            self._text.append(content)

    def endElement(self, name: str) -> None:  # noqa: N802
        self._depth -= 1
        tag, point = name.rpartition(":")[2], self._point
        if point is None:
            return
        text = "".join(self._text)
        self._text.clear()
        if tag == "trkpt":
            values = {"time": "", "sigma_m": worst_accuracy(point.accuracies)} | point.values
            self._records.add(point.line, values, usable=point.usable)
            self.count += 1
            self._point = None
        elif tag in _VALUES:
            point.values.setdefault(_VALUES[tag], stated(text))
        elif found := self._meaning(tag):
            if found.role == "sigma_m":
                point.accuracies.append((stated(text), found.unit))
            elif found.role in SPEED_UNITS:
                point.values.setdefault(found.role, stated(text))
            elif found.role in DOUBTS and DOUBTS[found.role](text := text.strip()):
                if point.usable:
                    cause = f"{tag[:40]!r} is {text[:40]!r}"
                    self._records.remark(point.line, "taken as not usable", cause)
                point.usable = False

    def _meaning(self, name: str) -> Meaning | None:
        if name in self.names:
            return self.names[name]
        found = meaning(plain_name(name))
        if len(self.names) < MAX_NAMES:
            self.names[name] = found
        return found
