import os

import pytest

from archive_tools.config.settings import load_settings
from archive_tools.model.errors import RequestError


@pytest.fixture(autouse=True)
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("SEEDLOFT_")]:
        monkeypatch.delenv(name)
    return tmp_path / "seedloft.toml"


def test_flags_beat_variables_which_beat_the_file(file, monkeypatch):
    assert load_settings().port == 8080
    file.write_text("port = 1\nworkers = 3")
    assert load_settings().port == 1
    monkeypatch.setenv("SEEDLOFT_PORT", "2")
    assert load_settings().port == 2
    assert (load_settings(port=3).port, load_settings(port=3).workers) == (3, 3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_a_path_in_the_file_is_relative_to_it(tmp_path, encoding):
    (tmp_path / "etc").mkdir()
    (tmp_path / "etc/loft.toml").write_bytes('# é\r\ncatalog = "é.db"\r\n'.encode(encoding))
    assert load_settings(tmp_path / "etc/loft.toml").catalog == str(tmp_path / "etc/é.db")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("prot = 1", "prot: there is no such key; the keys are catalog, host, port"),
        ("port = 'eighty'", "port: it should be a valid integer, not 'eighty'"),
        ("port = ", "not valid TOML"),
        ("[[encodings]]\nencoding = 'mp3'", r"encodings\[1\].encoding: 'mp3' is not one of text, int16"),
        ("[[encodings]]\nencoding = 'int32'\nselect = ['XX']", r"select\[1\]: 'XX' is not a pattern of four codes"),
    ],
)
def test_a_mistake_names_file_key_and_what_is_allowed(file, text, message):
    file.write_text(text)
    with pytest.raises(RequestError, match=f"^{file}: .*{message}"):
        load_settings()


def test_a_mistake_in_a_variable_names_it(monkeypatch):
    monkeypatch.setenv("SEEDLOFT_WORKERS", "0")
    with pytest.raises(RequestError, match=r"^SEEDLOFT_WORKERS: it should be greater than or equal to 1"):
        load_settings()


def test_the_catalog_lies_beside_the_configuration(tmp_path):
    (tmp_path / "etc").mkdir()
    (tmp_path / "etc/loft.toml").touch()
    assert load_settings(tmp_path / "etc/loft.toml").catalog == str(tmp_path / "etc/seedloft.db")


def test_a_mistake_in_a_sections_variable_names_it(monkeypatch):
    monkeypatch.setenv("SEEDLOFT_LIMITS__BODY_BYTES", "0")
    with pytest.raises(RequestError, match=r"^SEEDLOFT_LIMITS__BODY_BYTES: "):
        load_settings()
