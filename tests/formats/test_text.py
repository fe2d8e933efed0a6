"""Code pages, and the characters that nobody sees."""

import re

import pytest

from robb.errors import InputError, InputWarning
from robb.formats.text import ENCODING_VARIABLE, checked_encoding, decode, read_text

NAMES = {
    "windows-1252": "Liège, Genève, Besançon, Nîmes, Angoulême, Sète, København, Næstved, Bodø, "
    "Århus, Malmö, Logroño, Cefalù, Forlì, Salò, Guimarães, Camões, Gießen, Zürich, Évora, "
    "L\u2019Haÿ-les-Roses \u2013 Orly, 1 m/s², 20 °C, 5 €, 12 ‰",
    "windows-1250": "Łódź, Wrocław, Poznań, Gdańsk, Dębica, Częstochowa, Elbląg, Żary, Świdnica, "
    "Zamość, Plzeň, Břeclav, Děčín, České Budějovice, Havlíčkův Brod, Trenčín, Győr, Kočevje, "
    "Braşov, Bacău",
    "iso-8859-2": "Świnoujście, Elbląg, Łódź Żabieniec, Košice, Žilina",
    "cp852": "Łódź, Wrocław Główny, České Budějovice",
    "cp850": "München Süd, Genève",
    "windows-1251": "Київ, Брест",
}


@pytest.mark.parametrize("page", NAMES)
def test_code_page_is_found_from_a_single_name(page):
    names = NAMES[page].split(", ")
    assert [decode(f"id: {name}\n".encode(page))[4:-1] for name in names] == names


def test_one_telling_name_settles_those_that_fit_two_code_pages():
    assert decode("Čadca".encode("cp1250")) == "Čadca"
    assert decode("Kętrzyn, Ełk".encode("cp1250")) == "Kętrzyn, Ełk"


def test_guess_is_told_with_the_file_the_line_and_the_remedy(tmp_path):
    (file := tmp_path / "a.csv").write_bytes("station\r\nBiałystok\r\n".encode("cp1250"))
    told = f"{file}: line 2: is not UTF-8, and is read as windows-1250: 'Białystok'; "
    with pytest.warns(InputWarning, match=re.escape(told) + ".*--encoding"):
        assert read_text(file) == "station\nBiałystok\n"


@pytest.mark.filterwarnings("error")
def test_named_code_page_is_used_only_where_a_file_is_not_unicode(monkeypatch):
    monkeypatch.setenv(ENCODING_VARIABLE, "cp1257")
    assert decode("Rīga".encode("cp1257")) == decode("Rīga".encode()) == "Rīga"
    with pytest.raises(InputError, match="line 2: is neither UTF-8 nor cp1257"):
        decode(b"a\n\x81")


@pytest.mark.parametrize("name", ["polish", "utf-16", "base64", "a\0"])
def test_unknown_code_page_is_refused(name):
    with pytest.raises(InputError, match="is no code page; some are windows-1252"):
        checked_encoding(name)


def test_no_break_spaces_are_spaces_in_any_encoding():
    for encoding in "utf-8", "utf-16", "cp1252":
        assert decode("id:\xa0Night\xa0mail".encode(encoding)) == "id: Night mail"


def test_workbook_is_named_as_such(tmp_path):
    (file := tmp_path / "a.xlsx").write_bytes(b"PK\x03\x04\x14\x00\xff")
    with pytest.raises(InputError, match=r"a\.xlsx: is a workbook"):
        read_text(file)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_lines_in_utf_8_survive_a_line_that_was_added_in_a_code_page(encoding):
    with pytest.warns(InputWarning, match="line 2: is not UTF-8, and is read as windows-1252"):
        assert decode("Łódź\n".encode(encoding) + "Köln\n".encode("cp1252")) == "Łódź\nKöln\n"


def test_line_that_is_utf_8_by_chance_is_read_in_the_code_page():
    assert decode("PÓŁNOC\nWrocław\n".encode("cp1250")) == "PÓŁNOC\nWrocław\n"
