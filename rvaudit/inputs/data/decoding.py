"""Bytes to text, with one kind of line end, space and minus sign."""

import codecs
import io
import re
from collections.abc import Iterator

from rvaudit.errors import InputError
from rvaudit.inputs.data.request import Request
from rvaudit.inputs.data.streams import Stream

_CHUNK = 2**18
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_NO_BREAK = "\xa0\u202f\u2009\u2007"
_GROUP_MARKS = _NO_BREAK + "\u2019"
_PLAIN = {"\u2212": "-", "\ufeff": "", "\u200b": ""} | dict.fromkeys(_NO_BREAK, " ")
#: A number whose thousands are parted by no-break spaces, or by the Swiss apostrophe.
_GROUPED = re.compile(
    rf"(?<![\d.])(?<!\d[,{_NO_BREAK}])[1-9]\d{{0,2}}(?:[{_GROUP_MARKS}]\d{{3}}){{1,5}}"
    rf"(?![{_NO_BREAK}]?\d)"
)
_IN_A_NUMBER = f"0123456789.,{_GROUP_MARKS}"
_UNDECODED = re.compile("[\udc80-\udcff]")


def plain(text: str) -> str:
    if not text.isascii():
        if any(mark in text for mark in _GROUP_MARKS):
            text = _GROUPED.sub(lambda number: re.sub(r"\D", "'", number[0]), text)
        for fancy, simple in _PLAIN.items():
            text = text.replace(fancy, simple)
    return text


def text_chunks(stream: Stream, request: Request) -> Iterator[str]:
    encoding = request.encoding or _detect(stream.peek(4096))
    guessed = encoding == "utf-8" and not request.encoding
    decoder = io.IncrementalNewlineDecoder(_decoder(encoding, guessed), translate=True)
    line, held = 1, ""
    while True:
        data = stream.read(_CHUNK)
        request.allowance.scan(len(data))
        try:
            text = decoder.decode(data, final=not data)
        except UnicodeError as error:
            raise InputError(
                f"the text from line {line} on is not {encoding} ({error}). Name its encoding "
                "with --encoding, or the type of raw binary with --format."
            ) from None
        if guessed and not text.isascii() and _UNDECODED.search(text):
            # Digits are the same in every legacy code page, so a wrong guess only garbles names.
            request.note("The text is not UTF-8 and was read as cp1252; --encoding names another.")
            text = _UNDECODED.sub(_as_cp1252, text)
        if "\0" in text:
            line += text.count("\n", 0, text.index("\0"))
            raise InputError(
                f"line {line} holds a zero byte, so this is not text. For raw binary, give its "
                "type, as in --format float64; for text, its --encoding."
            )
        line += text.count("\n")
        if len(data) < _CHUNK:
            text = text.removesuffix("\x1a")  # The end-of-file mark of DOS.
        text, held = held + text, ""
        if (
            len(data) == _CHUNK
        ):  # A number that the chunk's end cuts is held back until it is whole.
            cut = len(text) - len(text[-64:]) + len(text[-64:].rstrip(_IN_A_NUMBER))
            text, held = text[:cut], text[cut:]
        yield plain(text)
        if not data:
            return


def _as_cp1252(match: re.Match[str]) -> str:
    return bytes([ord(match[0]) - 0xDC00]).decode("cp1252", "replace")


def _decoder(encoding: str, lenient: bool) -> codecs.IncrementalDecoder:
    try:
        "0".encode(encoding)  # Refuses codecs that are not text encodings, such as zlib.
        return codecs.getincrementaldecoder(encoding)("surrogateescape" if lenient else "strict")
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding {encoding!r} is unknown. Give one such as utf-8, utf-16 or cp1252."
        ) from None


def _detect(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
