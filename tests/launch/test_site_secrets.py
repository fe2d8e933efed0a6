"""robb keys site. tests/deploy runs the real servers on what it makes."""

import stat
from datetime import timedelta

import pytest
import yaml
from cryptography import x509

from robb.errors import InputError
from robb.formats.site.keyring import Keyring
from robb.launch.secrets import authority, broker
from robb.launch.secrets.folder import update
from robb.launch.secrets.logins import Logins
from robb.wire.topics import TOPICS


@pytest.fixture
def folder(tmp_path):
    update(tmp_path / "secrets", ["R1", "R2"], ["west"], ["mqtt.example.org"], "north")
    return tmp_path / "secrets"


def contents(folder):
    return {str(f.relative_to(folder)): f.read_bytes() for f in folder.rglob("*") if f.is_file()}


def changed_by(folder, **options):
    before = contents(folder)
    update(folder, **options)
    return {name for name, data in contents(folder).items() if before[name] != data}


def names_in(folder, role):
    certificate = x509.load_pem_x509_certificate((folder / "pods" / role / "cert.pem").read_bytes())
    names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    return {str(name.value) for name in names}


def test_second_run_changes_nothing(folder):
    assert changed_by(folder) == set()


def test_new_train_changes_only_what_is_read_again_without_a_restart(folder):
    assert changed_by(folder, trains=["R3"]) == {
        *("keys.yaml", "logins.yaml", "kubernetes.yaml"),
        *("pods/broker/passwords", "pods/centre/keys.yaml", "pods/onboard/keys.yaml"),
    }


def test_revoked_train_and_dispatcher_stay_shut_out(folder):
    keyring = Keyring.read(folder / "keys.yaml")
    del keyring.trains["R1"], keyring.dispatchers["first"]
    keyring.write(folder / "keys.yaml")
    update(folder)
    assert "R1:" not in (folder / "pods/broker/passwords").read_text()
    assert Keyring.read(folder / "pods/centre/keys.yaml") == keyring


def test_each_container_gets_only_its_own_secrets(folder):
    logins, files = Logins.read(folder / "logins.yaml"), contents(folder / "pods")

    def holders(secret):
        return {name.partition("/")[0] for name, data in files.items() if secret.encode() in data}

    assert holders(Keyring.read(folder / "keys.yaml").trains["R1"][1].hex()) == {
        "centre",
        "onboard",
    }
    assert holders(logins.store) == {"centre", "store"}
    assert holders(logins.services["centre"]) == {"centre"}
    assert holders(logins.trains["R1"]) == set()
    assert holders((folder / "authority.pem").read_text().splitlines()[2]) == set()


def test_folder_is_shut_to_others_while_a_container_can_read_its_part(folder):
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    assert stat.S_IMODE((folder / "pods/centre/key.pem").stat().st_mode) == 0o644


def test_certificates_name_the_areas_and_the_outside_hosts(folder):
    assert {"west-centre-0", "west-centre-1", "mqtt.example.org"} <= names_in(folder, "centre")
    update(folder, hosts=["192.0.2.7"])
    assert names_in(folder, "broker") == {"broker", "localhost", "127.0.0.1", "192.0.2.7"}


def test_certificates_near_their_end_are_renewed_by_the_same_authority(folder, monkeypatch):
    monkeypatch.setattr(authority, "RENEW_WITHIN", timedelta(days=366))
    changed = {name.rpartition("/")[2] for name in changed_by(folder)}
    assert changed == {"cert.pem", "key.pem", "kubernetes.yaml"}


def test_no_train_id_can_be_a_services_login_or_a_wildcard(tmp_path):
    update(tmp_path, ["service=centre", "#", "a/+:b", "Ż 1"])
    lines = (tmp_path / "pods/broker/passwords").read_text().splitlines()
    users = [line.partition(":")[0] for line in lines[len(broker.RIGHTS) :]]
    assert users == ["service%3Dcentre", "%23", "a%2F%2B%3Ab", "%C5%BB%201"]


def test_every_topic_has_a_service_to_write_it_and_one_to_read_it():
    for access in "read", "write":
        given = {kind for rights in broker.RIGHTS.values() for kind in rights.get(access, ())}
        assert given == TOPICS.keys()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"areas": ["Łódź Wschód"]}, "cannot be part of a host name"),
        ({"hosts": ["mqtt://broker"]}, "is not a host name"),
        ({"site": ""}, "--site: an id is"),
        ({"site": "a\nuser x"}, "--site: an id is"),
    ],
)
def test_bad_name_is_refused_before_anything_is_written(folder, options, cause):
    before = contents(folder)
    with pytest.raises(InputError, match=cause):
        update(folder, ["R3"], **options)
    assert contents(folder) == before


def test_folder_with_other_files_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").touch()
    with pytest.raises(InputError, match="holds other files"):
        update(tmp_path)


@pytest.mark.parametrize("name", ["authority.pem", "logins.yaml", "keys.yaml"])
def test_damaged_original_is_refused_and_not_replaced(folder, name):
    (folder / name).write_text(yaml.safe_dump({"format": 1, "trains": "x"}))
    before = contents(folder)
    with pytest.raises(InputError, match=name):
        update(folder)
    assert contents(folder) == before


@pytest.mark.parametrize("name", ["authority.pem", "logins.yaml", "keys.yaml"])
def test_lost_original_is_not_quietly_made_anew(folder, name):
    (folder / name).unlink()
    before = contents(folder)
    with pytest.raises(InputError, match=name):
        update(folder)
    assert contents(folder) == before
