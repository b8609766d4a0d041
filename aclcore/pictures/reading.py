"""From the bytes of a picture to its matrix. Black is set; in text, 1 is."""

import re
from dataclasses import dataclass

from aclcore import limits
from aclcore.cover.types import Bools
from aclcore.errors import Fault, InputError, UsageError
from aclcore.formats.text import ZIP_START, decode
from aclcore.pictures import images, tables

# PNG, TIFF, Netpbm but for plain PBM, GIF, JPEG, BMP.
_IMAGE = re.compile(
    rb"\x89PNG|II[*+]\0|MM\0[*+]|P[2-6][\s#]|GIF8[79]a|\xff\xd8\xff|BM....\0\0\0\0", re.DOTALL
)


@dataclass(frozen=True)
class Reading:
    """How a file becomes a matrix."""

    threshold: int = 128  # a grey below it is set; 0 is black and 255 white
    invert: bool = False
    page: int | None = None  # from 1; needed only where there are several

    def __post_init__(self) -> None:
        if not 1 <= self.threshold <= 255:
            raise UsageError(f"the threshold is from 1 to 255, not {self.threshold}")


def read_picture(name: str, data: bytes, reading: Reading | None = None) -> Bools:
    """Raises InputError. A transparent pixel is clear, inverted or not."""
    reading = reading or Reading()
    if _IMAGE.match(data) and len(data) <= limits.FILE_BYTES:
        grey = images.grey_levels(name, data, reading.page, backdrop=0 if reading.invert else 255)
        return (grey < reading.threshold) != reading.invert
    if data.startswith(ZIP_START):
        raise InputError(Fault(name, 1, "this is a workbook or an archive: save the table as CSV"))
    images.check_page(name, reading.page, pages=1)
    return tables.read_bits(name, decode(name, data).text) != reading.invert
