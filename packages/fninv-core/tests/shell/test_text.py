"""Compressed files, standard input and encodings."""

import bz2
import gzip
import io
import lzma
import sys

import pytest

from fninv.tables import decode, read_bytes

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

pytestmark = pytest.mark.filterwarnings("error")
CONTENT = b"".join(b"%d\n" % n for n in range(1000))


@pytest.mark.parametrize("library", [gzip, bz2, lzma, zstd])
def test_compression_is_known_by_content_and_damage_is_reported(tmp_path, library):
    path, packed = tmp_path / "plain.txt", library.compress(CONTENT)
    path.write_bytes(packed + packed)
    assert read_bytes(path) == CONTENT * 2
    path.write_bytes(packed[: len(packed) // 2])
    with pytest.raises(ValueError, match=r"plain\.txt is damaged or cut short"):
        read_bytes(path)


def test_a_name_does_not_make_a_file_compressed(tmp_path):
    (tmp_path / "a.gz").write_bytes(b"BZh,x\n")
    assert read_bytes(tmp_path / "a.gz") == b"BZh,x\n"


def test_standard_input_may_be_compressed(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CONTENT))))
    assert read_bytes("-") == CONTENT


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_is_recognised(encoding):
    text = "Café au lait, 材\r\nsecond\rthird\n"
    assert decode(text.encode(encoding)) == "Café au lait, 材\nsecond\nthird\n"
    assert decode(text.encode(encoding), keep_line_ends=True) == text
    assert decode(text.encode(encoding), encoding, keep_line_ends=True) == text


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1252", "Größe,Année\n1,2\n"),
        ("cp1251", "Температура воздуха измеряется каждый день в одно и то же время года.\n"),
        ("cp932", "気温は毎日おなじ時刻に測ります。その結果をこの表にまとめました。\n"),
        ("gb18030", "我们每天在同一时间测量气温。这个表里有全部的结果和说明。\n"),
    ],
)
def test_a_code_page_is_guessed_aloud_or_declared(encoding, text):
    with pytest.warns(UserWarning, match="line 1 is not UTF-8.*--encoding"):
        assert decode(text.encode(encoding)) == text
    assert decode(text.encode(encoding), encoding) == text


def test_a_stray_byte_spoils_nothing_else():
    with pytest.warns(UserWarning, match="line 2"):
        assert decode("été\n".encode() + b"caf\xe9") == "été\ncafé"


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (bytes(range(256)), None, "binary"),
        (b"PK\x03\x04", None, "spreadsheet"),
        (b"a", "klingon", "no such encoding"),
        (b"a\n\xff", "utf-8", "line 2: the text is not utf-8"),
    ],
)
def test_what_is_not_text_is_refused(data, encoding, message):
    with pytest.raises(ValueError, match=message):
        decode(data, encoding)
