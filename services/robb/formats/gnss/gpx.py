"""The track points of a GPX 1.0 or 1.1 file."""

from __future__ import annotations

import re
from xml.sax import ContentHandler, SAXParseException
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from robb.errors import InputError
from robb.formats.gnss.values import fix_from
from robb.railway.fix import Fix

MAX_DEPTH = 20

_VALUES = {"time": "time", "speed": "speed_mps", "fix": "fix"}
"""The elements that are read, in a point or in its extensions."""


def read_gpx(text: str) -> list[Fix]:
    """In order of time."""
    points = _Points()
    parser = DefusedExpatParser(forbid_dtd=True)
    parser.setContentHandler(points)
    try:
        # The text is decoded already, whatever it declares.
        parser.feed(re.sub(r"\A(\s*)<\?xml[^>\n]*>", r"\1", text))
        parser.close()
    except InputError as error:
        raise InputError(f"line {parser.getLineNumber()}: {error}") from None
    except DefusedXmlException:
        raise InputError(
            f"line {parser.getLineNumber()}: a DOCTYPE is refused, as its entities could expand "
            "without limit"
        ) from None
    except SAXParseException as error:
        raise InputError(
            f"line {error.getLineNumber()}: is not valid XML: {error.getMessage()}"
        ) from None
    if not points.fixes:
        raise InputError("it has no track points (trkpt); routes and waypoints are not a recording")
    return sorted(points.fixes, key=lambda fix: fix.time_s)


class _Points(ContentHandler):
    def __init__(self) -> None:
        super().__init__()
        self.fixes: list[Fix] = []
        self._depth = 0
        self._point: dict[str, str] | None = None
        self._text: list[str] = []

    def startElement(self, name: str, attrs: AttributesImpl) -> None:  # noqa: N802
        tag = name.rpartition(":")[2]
        if self._depth == 0 and tag != "gpx":
            raise InputError(f"it is XML, but starts with <{tag[:40]}> and not <gpx>")
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise InputError(f"is nested more than {MAX_DEPTH} deep")
        self._text.clear()
        if tag == "trkpt":
            self._point = {"latitude": attrs.get("lat", ""), "longitude": attrs.get("lon", "")}

    def characters(self, content: str) -> None:
        if self._point is not None:
            self._text.append(content)

    def endElement(self, name: str) -> None:  # noqa: N802
        self._depth -= 1
        tag, point = name.rpartition(":")[2], self._point
        if point is None:
            return
        if tag in _VALUES:
            point.setdefault(_VALUES[tag], "".join(self._text).strip())
        elif tag == "trkpt":
            if not point.get("time"):
                raise InputError("the track point has no time")
            self.fixes.append(fix_from(point, usable=point.get("fix", "").lower() != "none"))
            self._point = None
