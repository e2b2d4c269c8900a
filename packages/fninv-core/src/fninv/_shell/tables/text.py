"""From bytes to text."""

import codecs
import re

from fninv._native.notes import warn
from fninv._shell.tables.source import Source, name_of

_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a spreadsheet. Unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an older Office document, or one with a password. Save it as .xlsx, CSV or text",
    b"\x93NUMPY": "a NumPy array. Load it in Python, or save it as text",
    b"%PDF-": "a PDF document. Save it as text",
}
_MARKS = {  # UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROLS = bytes([*range(8), *range(14, 26), *range(28, 32)])
_SAMPLE = 1 << 16


def decode(
    data: bytes, encoding: str | None = None, *, name: Source = "the text", keep_line_ends: bool = False
) -> str:
    r"""Text with no byte-order mark, and with every line end as `"\n"` unless `keep_line_ends`.

    With no `encoding`, Unicode is recognised and a legacy code page is guessed, with a warning.
    Binary data is a `ValueError`. Messages call the file `name`.

    >>> decode("a\r\nb".encode("utf-16"))
    'a\nb'
    """
    name = name_of(name)
    encoding = encoding or _wide_encoding(data)
    if encoding is None:
        _refuse_binary(data, name)
        text = _decode_narrow(data, name)
    else:
        try:
            text = data.decode(encoding)
        except LookupError:
            raise ValueError(f"--encoding {encoding}: no such encoding. Try utf-8 or cp1252") from None
        except UnicodeDecodeError as error:
            line = _line_at(data, error.start, encoding)
            raise ValueError(
                f"{name}, line {line}: the text is not {encoding}. Name its encoding with --encoding"
            ) from None
    text = text.lstrip("\ufeff")
    if not keep_line_ends and "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _line_at(data: bytes, offset: int, encoding: str) -> int:
    return len(re.findall("\r\n?|\n", data[:offset].decode(encoding, "replace"))) + 1


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 by its mark, or UTF-16 by the zero that stands beside each Latin character."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:_SAMPLE:2], data[1:_SAMPLE:2]
    for high, low, encoding in (odd, even, "utf-16-le"), (even, odd, "utf-16-be"):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 50:
            return encoding
    return None


def _refuse_binary(data: bytes, name: str) -> None:
    for magic, what in _NOT_TEXT.items():
        if data.startswith(magic):
            raise ValueError(f"{name} is {what}")
    head = data[:_SAMPLE]
    if len(head) - len(head.translate(None, _CONTROLS)) > 1 + len(head) / 25:
        raise ValueError(f"{name} is a binary file, not text. If it is text, name its --encoding")


def _decode_narrow(data: bytes, name: str) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        where = f"{name}, line {_line_at(data, error.start, 'utf-8')}"
    text = data.decode(errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    strays = len(stray.findall(text))
    if len(text) - len(text.encode("ascii", "ignore")) >= 2 * strays or text.startswith("\ufeff"):
        guess = "UTF-8 with stray cp1252 bytes"
        text = stray.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)
    else:
        guess = _code_page(data)
        text = data.decode(guess, "replace")
    warn(f"{where} is not UTF-8. Read as {guess}; if that is wrong, pass --encoding")
    return text


def _code_page(data: bytes) -> str:
    """The likeliest code page. Accents that stand alone among Latin letters are too few to tell by."""
    lines = b"\n".join([line for line in data.splitlines() if not line.isascii()][:1000])
    runs = re.findall(rb"[\x80-\xff]+", lines)
    if sum(map(len, runs)) < 2 * len(runs):
        return "cp1252"
    import charset_normalizer

    usual = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "koi8_r", "cp866"]
    usual += ["cp932", "euc_jp", "gb18030", "cp949", "cp950"]
    best = charset_normalizer.from_bytes(lines, cp_isolation=usual).best()
    return best.encoding if best else "cp1252"
