"""The options and the warnings of robb gnss, and of a scenario's recording."""

import json
import re

import pytest

from robb import InputError
from robb.formats.gnss import nmea
from robb.formats.networks.reader import read_network
from robb.railway.fix import Fix
from tests.support import EXAMPLES, train


def test_decode_takes_the_order_of_a_date(robb, tmp_path):
    (tmp_path / "log.csv").write_text("time,lat,lon\n04/05/2024 08:00,52,21\n")
    for flag, day in ("--day-first", "2024-05-04"), ("--month-first", "2024-04-05"):
        assert json.loads(robb("gnss", "decode", "log.csv", flag))["time"].startswith(day)


def test_nmea_without_checksums_is_read_on_request(robb, bench):
    alignment = bench.load([train("A")]).trains[0].path.alignment
    fixes = (Fix(t, *alignment.point_at(500 + 10 * t)[:2]) for t in range(20))
    log = bench.folder / "log.nmea"
    log.write_bytes(re.sub(rb"\*..", b"", b"".join(map(nmea.encode, fixes))) + b"$GPGGA,12\r\n")
    assert "--allow-no-checksum" in robb("gnss", "decode", log, status=2)
    assert len(robb("gnss", "decode", log, "--allow-no-checksum").splitlines()) == 20

    with pytest.raises(InputError, match="allow_no_checksum: true"):
        bench.load([train("A", feed=log.name)])
    scenario = bench.load([train("A", feed=log.name, allow_no_checksum=True)])
    assert scenario.warnings == (f"{log}: 1 sentence is skipped as cut or garbled, at line 21",)


@pytest.mark.parametrize(
    ("step_s", "accuracy_m", "cause"),
    [
        (20, 2, "fixes are too far apart: typically 20 s"),
        (1, 65, "accuracy is too poor: typically 65 m"),
        (1, 2, None),
    ],
)
def test_locate_says_why_a_log_gives_no_positions(
    robb, tmp_path, monkeypatch, step_s, accuracy_m, cause
):
    told, network = [], EXAMPLES / "networks" / "loop.yaml"
    monkeypatch.setattr("robb.cli.locate.warn", told.append)
    track, *_ = read_network(network, None, None)[0].tracks.values()
    lon, lat = track.coordinates[0][:2]
    rows = "".join(f"{i * step_s},{lat},{lon},{accuracy_m}\n" for i in range(5))
    (tmp_path / "log.csv").write_text(f"time,lat,lon,accuracy\n{rows}")
    last = json.loads(robb("gnss", "locate", network, "log.csv").splitlines()[-1])
    assert (last["status"] == "lost") == bool(cause)
    assert [cause in line for line in told] == ([True] if cause else [])
