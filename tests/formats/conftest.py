import pytest


@pytest.fixture
def saved(tmp_path):
    def save(content):
        file = tmp_path / "log"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return file

    return save
