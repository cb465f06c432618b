"""Which encoding a file's bytes are in."""

import codecs
import re
from collections.abc import Iterable

from mobility.errors import MobilityError

MIXED = "utf-8 with stray cp1252 bytes"
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding=["']([\w-]{1,30})["']""")
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "mac_roman", "cp850"]
_EAST_ASIAN = ["cp932", "gb18030", "cp949", "big5"]
_WESTERN_LETTERS = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüÿßœšžÀÁÂÃÄÅÆÇÈÉÊËÍÎÑÓÔÕÖØÚÜŠŽ")
_WESTERN_SIGNS = set("°µ€£–—’“”«»·×±²\xa0")
_NOT_FOR_FILES = ("idna", "punycode", "unicode-escape", "raw-unicode-escape")
_SAMPLE_BYTES = 100_000


def marked_encoding(start: bytes, given: str | None = None) -> str | None:
    """The encoding that a byte-order mark, the user, the zero bytes of UTF-16 or an XML declaration shows."""
    for marks, name in _MARKS:
        if start.startswith(marks):
            return name
    if given:
        return "utf-8" if start.startswith(codecs.BOM_UTF8) else given
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) // 8, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    if declared := _DECLARED.match(start):
        name = declared[1].decode()
        try:
            # Files keep their declaration when they are saved again, so only a plausible one is believed.
            if not name.lower().startswith(("utf", "us-ascii", "ascii")) and b"<?xml".decode(name) == "<?xml":
                return name
        except (LookupError, ValueError):
            return None
    return None


def checked_encoding(name: str) -> str:
    """The name, if files can be in that encoding."""
    try:
        if codecs.lookup(name).name not in _NOT_FOR_FILES and "a,1".encode(name):
            return name
    except (LookupError, ValueError):
        pass
    raise MobilityError(f"unknown encoding {name!r}; set trace.encoding to a name such as cp1250, shift_jis or utf-8")


def unmarked_encoding(chunks: Iterable[bytes]) -> str:
    """`utf-8` if all of the content is that, MIXED if most of it is, or else the likeliest legacy code page."""
    decoder, valid, sample = codecs.getincrementaldecoder("utf-8")(), True, bytearray()
    for chunk in chunks:
        if len(sample) < _SAMPLE_BYTES and not chunk.isascii():
            sample += b"\n".join(dict.fromkeys(line for line in chunk.splitlines() if not line.isascii())) + b"\n"
        try:
            decoder.decode(chunk)
        except UnicodeDecodeError:
            valid = False
    if valid and not decoder.getstate()[0]:
        return "utf-8"
    text = sample.decode("utf-8", "replace")
    stray = text.count("\ufffd")
    return MIXED if sum(not character.isascii() for character in text) >= 2 * stray else _code_page(bytes(sample))


def decoder_for(encoding: str) -> codecs.IncrementalDecoder:
    """Bytes that the encoding lacks become \\xNN, so ids that differ stay different."""
    if encoding != MIXED:
        return codecs.getincrementaldecoder(encoding)("backslashreplace")
    codecs.register_error("trustmeter-cp1252", _as_cp1252)
    return codecs.getincrementaldecoder("utf-8")("trustmeter-cp1252")


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "backslashreplace"), error.end


def _code_page(sample: bytes) -> str:
    western = sample.decode("cp1252", "replace")
    # A detector has little to go on in a table of numbers. Scattered accents are best read as Western European.
    foreign = {character for character in western if not character.isascii()}
    if foreign <= _WESTERN_LETTERS | _WESTERN_SIGNS and not re.search(r"[^\x00-\x7f]{3}", western):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(dict.fromkeys(word for word in re.split(rb'[\s,;"]+', sample) if not word.isascii()))
    best = from_bytes(words, cp_isolation=_CODE_PAGES + _EAST_ASIAN).best()
    return best.encoding if best else "cp1252"
