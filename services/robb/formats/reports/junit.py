"""Test results as JUnit XML, which build servers read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from robb.formats.files import writing


class TestCase(NamedTuple):
    name: str
    failure: str
    """Empty if it passed."""
    log: Sequence[str]
    time_s: float


def write_junit(file: Path, name: str, suites: Sequence[tuple[str, Sequence[TestCase]]]) -> None:
    everything = [case for _, cases in suites for case in cases]
    root = ElementTree.Element("testsuites", _totals(name, everything))
    for title, cases in suites:
        suite = ElementTree.SubElement(root, "testsuite", _totals(title, cases))
        for case in cases:
            names = {"classname": _clean(title), "name": _clean(case.name)}
            element = ElementTree.SubElement(suite, "testcase", names, time=f"{case.time_s:.3f}")
            if case.failure:
                ElementTree.SubElement(element, "failure", message=_clean(case.failure))
            ElementTree.SubElement(element, "system-out").text = "\n".join(map(_clean, case.log))
    ElementTree.indent(root)
    with writing(file):
        file.write_bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n")


def _totals(name: str, cases: Sequence[TestCase]) -> dict[str, str]:
    counts: Mapping[str, object] = {
        "name": _clean(name),
        "tests": len(cases),
        "failures": sum(bool(case.failure) for case in cases),
        "errors": 0,
        "time": f"{sum(case.time_s for case in cases):.3f}",
    }
    return {key: str(value) for key, value in counts.items()}


def _clean(text: str) -> str:
    """XML cannot hold control characters at all."""
    return "".join(c if c.isprintable() else " " for c in text)
