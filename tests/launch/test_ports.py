"""A port that has been handed out is not handed out again before its service listens."""

import subprocess
import sys

import pytest

from robb.errors import ServiceError
from robb.launch.process import free_address


def test_port_is_handed_out_once_and_can_be_listened_on():
    address = free_address()
    address.listen().close()
    with pytest.raises(ServiceError, match="no free port"):
        free_address([address.port])


def test_another_process_is_not_given_the_same_port():
    port = free_address().port
    code = f"from robb.launch.process import free_address; free_address([{port}])"
    other = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "no free port" in other.stderr
