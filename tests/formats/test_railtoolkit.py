"""The schemas allow any key, so a slip could pass for a value that is not given."""

import pytest

from robb.errors import InputError, InputWarning
from robb.formats.trains.railtoolkit import read_running_path

PATH = """schema: https://railtoolkit.org/schema/running-path.json
schema_version: "2024.07"
paths:
  - id: climb
    UUID: none
    characteristic_sections:
      - {position: 0, speed: 80, %s}
      - {position: 900}
"""


@pytest.fixture
def read(tmp_path):
    def load(text):
        (tmp_path / "p.yaml").write_text(PATH % text)
        return read_running_path(tmp_path / "p.yaml")

    return load


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("RESISTANCE: 12", "unknown key; the nearest is resistance"),
        ("resistance: 12,5", "a comma ends a value, so write 12.5"),
    ],
)
def test_slip_in_a_value_that_counts_is_refused(read, text, cause):
    with pytest.raises(InputError, match=f"p.yaml: line 7: .*{cause}"):
        read(text)


def test_key_that_is_not_read_is_named_unless_it_only_describes(read):
    with pytest.warns(InputWarning, match="p.yaml: the key 'slope' is not read") as told:
        assert read("slope: 12").length_m == 900
    assert len(told) == 1
