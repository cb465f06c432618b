"""Find out which encoding a file's bytes are in.

The evidence is tried from the strongest to the weakest. `marked_encoding` needs only the start of the file:

1. A byte-order mark.
2. The encoding that the user set.
3. Zero bytes in every other place, which show UTF-16.
4. An XML declaration.

If none of these applies, `unmarked_encoding` reads the whole file:

5. UTF-8, if all of it is valid as that. Text in a legacy code page hardly ever is.
6. UTF-8 with stray Windows bytes, if most of it is valid, as when two files were joined.
7. A legacy code page: Western European if that reads plausibly, and otherwise the guess of charset-normalizer.
"""

import codecs
import re
from collections.abc import Iterable

from mobility.errors import MobilityError

MIXED = "utf-8 with stray cp1252 bytes"
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding=["']([\w-]{1,30})["']""")
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "mac_roman", "cp850"]
_EAST_ASIAN = ["cp932", "gb18030", "cp949", "big5"]
_WESTERN_LETTERS = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüÿßœšžÀÁÂÃÄÅÆÇÈÉÊËÍÎÑÓÔÕÖØÚÜŠŽ")
_WESTERN_SIGNS = set("°µ€£–—’“”«»·×±²\xa0")
_NOT_FOR_FILES = ("idna", "punycode", "unicode-escape", "raw-unicode-escape")
_SAMPLE_BYTES = 100_000


def marked_encoding(start: bytes, given: str | None = None) -> str | None:
    """Return the encoding that a file's first bytes show or that the user has `given`, or None if there is none."""
    for name, marks in _BYTE_ORDER_MARKS.items():
        if start.startswith(marks):
            return name
    if given:
        return "utf-8" if start.startswith(codecs.BOM_UTF8) else given
    even_zeros = start[0::2].count(0)
    odd_zeros = start[1::2].count(0)
    if max(even_zeros, odd_zeros) > max(len(start) // 8, 4 * min(even_zeros, odd_zeros)):
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return _declared_encoding(start)


def unmarked_encoding(chunks: Iterable[bytes]) -> str:
    """Return `utf-8` if all of the content is that, MIXED if most of it is, or else the likeliest legacy code page."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    valid = True
    sample = bytearray()  # of distinct lines that are not plain ASCII
    for chunk in chunks:
        if len(sample) < _SAMPLE_BYTES and not chunk.isascii():
            sample += b"\n".join(dict.fromkeys(line for line in chunk.splitlines() if not line.isascii())) + b"\n"
        try:
            decoder.decode(chunk)
        except UnicodeDecodeError:
            valid = False
    unfinished_character, _ = decoder.getstate()
    if valid and not unfinished_character:
        return "utf-8"
    text = sample.decode("utf-8", "replace")
    beyond_ascii = sum(not character.isascii() for character in text)
    invalid = text.count("\ufffd")
    return MIXED if beyond_ascii >= 2 * invalid else _guess_code_page(bytes(sample))


def checked_encoding(name: str) -> str:
    """Return the name of an encoding as it is. Raises MobilityError unless text files can be in that encoding."""
    try:
        if codecs.lookup(name).name not in _NOT_FOR_FILES and "a,1".encode(name):
            return name
    except (LookupError, ValueError):
        pass
    raise MobilityError(
        f"unknown encoding {name!r}; give --encoding (trace.encoding) a name such as cp1250, shift_jis or utf-8"
    )


def decoder_for(encoding: str) -> codecs.IncrementalDecoder:
    """Return a decoder for an encoding, or for MIXED. Unknown bytes become \\xNN, so different ids stay different."""
    if encoding != MIXED:
        return codecs.getincrementaldecoder(encoding)("backslashreplace")
    codecs.register_error("trustmeter-cp1252", _decode_as_cp1252)
    return codecs.getincrementaldecoder("utf-8")("trustmeter-cp1252")


def _declared_encoding(start: bytes) -> str | None:
    """Return the legacy encoding that an XML declaration names.

    Files keep their declaration when they are saved again in another encoding. So a claim of Unicode or ASCII is left
    to be checked against the content, and any other must at least fit the declaration's own bytes.
    """
    declared = _XML_DECLARATION.match(start)
    if not declared:
        return None
    name = declared[1].decode()
    if name.lower().startswith(("utf", "us-ascii", "ascii")):
        return None
    try:
        return name if b"<?xml".decode(name) == "<?xml" else None
    except (LookupError, ValueError):
        return None


def _decode_as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Handle a decoding error by reading the offending bytes as cp1252."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "backslashreplace"), error.end


def _guess_code_page(sample: bytes) -> str:
    # A detector has little to go on in a table of numbers. Scattered accents are best read as Western European.
    western = sample.decode("cp1252", "replace")
    beyond_ascii = {character for character in western if not character.isascii()}
    scattered = not re.search(r"[^\x00-\x7f]{3}", western)
    if scattered and beyond_ascii <= _WESTERN_LETTERS | _WESTERN_SIGNS:
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(dict.fromkeys(word for word in re.split(rb'[\s,;"]+', sample) if not word.isascii()))
    best = from_bytes(words, cp_isolation=_CODE_PAGES + _EAST_ASIAN).best()
    if best and best.encoding == "cp949" and _is_chinese_rather_than_korean(words):
        return "gb18030"
    return best.encoding if best else "cp1252"


def _is_chinese_rather_than_korean(words: bytes) -> bool:
    """Return whether the bytes are everyday Chinese, and as Korean would need the ideographs that it seldom uses."""
    has_ideographs = re.search(r"[\u4e00-\u9fff\uf900-\ufaff]", words.decode("cp949", "replace"))
    return bool(has_ideographs) and "\ufffd" not in words.decode("gb2312", "replace")
