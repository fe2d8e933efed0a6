import pytest

from robb.formats.text import ENCODING_VARIABLE

SCENARIO = """format: 1
line: {length_m: 1000, speed_kmh: 100, block_m: 1000}
trains: [{id: Rīga, class: regional}]
"""


@pytest.mark.filterwarnings("error::robb.errors.InputWarning")
def test_option_names_the_code_page(robb, tmp_path, monkeypatch):
    monkeypatch.setenv(ENCODING_VARIABLE, "")  # So that it is put back afterwards.
    (tmp_path / "s.yaml").write_bytes(SCENARIO.encode("cp1257"))
    robb("--encoding", "windows-1257", "sim", "s.yaml", "--trace", "t.csv")
    assert ",Rīga," in (tmp_path / "t.csv").read_text("utf-8")
    assert "--encoding: 'baltic' is no code" in robb("--encoding", "baltic", "sim", "s", status=2)
