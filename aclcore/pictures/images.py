"""Image files, through Pillow."""

import io
import warnings
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from aclcore import limits
from aclcore.errors import Fault, InputError

if TYPE_CHECKING:
    from PIL.Image import Image

Greys = NDArray[np.uint8]
_DECODERS = ("PNG", "TIFF", "PPM", "GIF", "JPEG", "BMP")


def grey_levels(name: str, data: bytes, page: int | None, backdrop: int) -> Greys:
    """The page as a viewer shows it, over a backdrop of that grey. Its size is checked first."""
    from PIL import Image, ImageOps

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about odd tags, and sizes that are refused below
            image = Image.open(io.BytesIO(data), formats=_DECODERS)
            check_size(name, 1, image.height, image.width)
            # A photo's further frames are previews, not pages.
            check_page(name, page, 1 if image.format == "MPO" else getattr(image, "n_frames", 1))
            if page:
                image.seek(page - 1)
                check_size(name, 1, image.height, image.width)
            ImageOps.exif_transpose(image, in_place=True)
            return _flattened(image, backdrop)
    except (InputError, MemoryError):
        raise
    except Image.DecompressionBombError:
        message = f"the picture has more than the limit of {limits.PIXELS:,} pixels"
    except Image.UnidentifiedImageError:
        message = "the picture's header is damaged, or of a kind that cannot be read"
    except Exception as error:  # Pillow's decoders raise many kinds on a damaged file
        message = f"the picture is damaged or cut short ({error})"
    raise InputError(Fault(name, 1, message))


def check_size(name: str, line: int, rows: int, columns: int) -> None:
    if rows * columns > limits.PIXELS:
        message = f"{columns:,} × {rows:,} pixels are more than the limit of {limits.PIXELS:,}"
        raise InputError(Fault(name, line, message))
    if max(rows, columns) > limits.PIXELS_A_SIDE:
        message = (
            f"a side of {max(rows, columns):,} pixels is past the limit of {limits.PIXELS_A_SIDE:,}"
        )
        raise InputError(Fault(name, line, message))


def check_page(name: str, page: int | None, pages: int) -> None:
    if page is None and pages > 1:
        raise InputError(Fault(name, 1, f"the file holds {pages} pages: choose one with --page"))
    if page is not None and not 1 <= page <= pages:
        raise InputError(Fault(name, 1, f"there is no page {page}: the file holds {pages}"))


def _flattened(image: "Image", backdrop: int) -> Greys:
    from PIL import Image

    if image.mode.startswith(("I", "F")):
        return _deep_greys(image, backdrop)
    if image.has_transparency_data:
        front = image.convert("RGBA")
        image = Image.new("L", image.size, backdrop)
        image.paste(front.convert("L"), mask=front.getchannel("A"))
    return np.asarray(image.convert("L"))


def _deep_greys(image: "Image", backdrop: int) -> Greys:
    """Pillow would clip these at 255. Only 16 bits say where white is; otherwise the values do."""
    values = np.nan_to_num(np.asarray(image, np.float32))
    sixteen = image.mode.startswith("I;16") or (image.format, image.mode) == ("PPM", "I")
    highest = float(values.max())
    white = 65535 if sixteen else next((top for top in (1, 255, 65535) if highest <= top), highest)
    greys = np.rint(np.clip(values, 0, white) * (255 / white)).astype(np.uint8)
    if "transparency" in image.info:
        greys[values == image.info["transparency"]] = backdrop
    return greys
