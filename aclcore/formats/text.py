"""From the bytes of a file, as editors and terminals save them, to its text."""

import codecs

from aclcore import limits
from aclcore.errors import Fault, InputError
from aclcore.model import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),  # starts like that of UTF-16, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
ZIP_START = b"PK\x03\x04"
_PACKED = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file: save it as plain xlsx or as CSV",
    b"\x1f\x8b": "a gzip file: unpack it first",
    b"%PDF-": "a PDF file: export the rules as text",
    b"{\\rtf": "a rich text file: save it as plain text",
}


def decode(name: str, data: bytes) -> Source:
    """Raises InputError for a file that is too large, or neither text nor a workbook."""

    def error(line: int, message: str) -> InputError:
        return InputError(Fault(name, line, message))

    if len(data) > limits.FILE_BYTES:
        raise error(1, f"the file is larger than the limit of {limits.FILE_BYTES >> 20} MB")
    if data.startswith(ZIP_START):
        return Source(name, data, "")
    for start, kind in _PACKED.items():
        if data.startswith(start):
            raise error(1, f"this is {kind}")
    mark, encoding = next((pair for pair in _MARKS if data.startswith(pair[0])), (b"", ""))
    body = data[len(mark) :]
    for candidate in [encoding] if encoding else _likely_encodings(body):
        try:
            text = body.decode(candidate)
        except UnicodeDecodeError as fault:
            broken = error(
                body.count(b"\n", 0, fault.start) + 1, f"the text is not valid {candidate.upper()}"
            )
            continue
        if "\0" in text:
            raise error(text.count("\n", 0, text.index("\0")) + 1, "a zero byte: this is not text")
        return Source(name, data, text, candidate, mark)
    raise broken


def _likely_encodings(body: bytes) -> list[str]:
    head = body[:400]
    if head[1::2].count(0) > len(head) // 4:
        return ["utf-16-le"]
    if head[::2].count(0) > len(head) // 4:
        return ["utf-16-be"]
    return ["utf-8", "cp1252", "latin-1"]  # the last takes any bytes, and gives them back
