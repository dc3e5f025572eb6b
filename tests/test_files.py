import errno
import os
import unicodedata

import pytest

from ramesu import files, limits
from ramesu.errors import LimitError, RamesuError

TEXT = "COMPONENT Kühler\nFAILURE Kühler ! 5 € „Fuß“\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_every_encoding_and_line_end_gives_one_text(encoding, end):
    assert files.decoded((TEXT.replace("\n", end) + "\x1a").encode(encoding), "m") == TEXT


def test_accents_are_composed():
    assert files.decoded(unicodedata.normalize("NFD", TEXT).encode(), "m") == TEXT


def test_xml_may_declare_a_legacy_encoding():
    text = '<?xml version="1.0" encoding="KOI8-R"?><насос/>'
    assert files.decoded(text.encode("koi8-r"), "m") == text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"a\n\x1a\nb", "m:2: text follows a DOS"),
        (b"EVENT a\nb\0", "m:2: the file holds a zero byte"),
        (b"a\nb\x81", "m:2: the file is damaged"),
        (b"\xef\xbb\xbfa\xfc", "m:1: the file is damaged"),
        ("ab".encode("utf-16")[:-1], "damaged"),
        ("Kühler\n".encode() + "Lüfter".encode("cp1252"), "m:2: .*mixes encodings"),
        (b"PK\x03\x04", "office document"),
        (b"{\\rtf1 EVENT", "rich text"),
        (b'<?xml version="1.0" encoding="hex"?>\xfc', "damaged"),
    ],
)
def test_what_is_not_text_is_refused(data, message):
    with pytest.raises(RamesuError, match=message):
        files.decoded(data, "m")


def test_a_file_past_the_limit_is_refused(tmp_path):
    with open(tmp_path / "big", "wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(LimitError, match="limit"):
        files.read_text(tmp_path / "big")


def test_a_missing_file_gets_the_closest_name(tmp_path):
    (tmp_path / "pump.ram").touch()
    with pytest.raises(RamesuError, match=r"Did you mean .*pump\.ram"):
        files.read_text(tmp_path / "pmup.ram")
    with pytest.raises(RamesuError, match="folder"):
        files.read_text(tmp_path)


def test_an_input_is_not_overwritten_under_any_name(tmp_path):
    model = tmp_path / "m.ram"
    model.write_text("model")
    files.read_text(model)
    (tmp_path / "link").symlink_to(model)
    for name in (model, tmp_path / "link", tmp_path / "." / "m.ram"):
        with pytest.raises(RamesuError, match="never overwritten"):
            files.write_file(name, "other")
    assert model.read_text() == "model"


def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    files.write_file(tmp_path / "out", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(RamesuError, match="disk is full"):
        files.write_file(tmp_path / "out", "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out": "old"}


def test_a_replaced_file_keeps_its_permissions_and_its_links(tmp_path):
    files.write_file(tmp_path / "out", "old")
    (tmp_path / "out").chmod(0o600)
    (tmp_path / "link").symlink_to("out")
    files.write_file(tmp_path / "link", b"new")
    assert ((tmp_path / "out").read_text(), (tmp_path / "out").stat().st_mode & 0o777) == ("new", 0o600)


@pytest.mark.parametrize(
    ("name", "message"), [("no/out", "does not exist"), (".", "a folder"), ("a\0", "no file name")]
)
def test_an_unwritable_name_is_known_before_the_work(tmp_path, name, message):
    with pytest.raises(RamesuError, match=message):
        files.check_writable(f"{tmp_path}/{name}")
