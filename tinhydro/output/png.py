"""Writing a large picture as a PNG file, quickly.

Pillow tries five filters on every row and compresses on one core, which takes as long as drawing a map does.
Tinted relief packs no worse with no filter at all.
"""

import struct
import zlib
from pathlib import Path

import numpy as np

from tinhydro.base.arrays import Bytes
from tinhydro.base.kernels import in_parallel

_SIGNATURE, _ZLIB_HEADER = b"\x89PNG\r\n\x1a\n", b"\x78\x01"
_RGBA, _IN_METRES = 6, 1

_BAND = 64
"""Rows that are compressed together. It is fixed, so that the file is the same on any number of cores."""


def write_png(path: Path, image: Bytes, dpi: float) -> None:
    """`image` has rows of red, green, blue and alpha."""
    height, width, _ = image.shape
    rows = np.pad(
        image.reshape(height, -1), ((0, 0), (1, 0))
    )  # A leading zero says that a row has no filter.
    bands = in_parallel(_compress, -(-height // _BAND), rows, least=2)
    checksum, dots = struct.pack(">I", zlib.adler32(rows.data)), round(dpi / 0.0254)
    with path.open("wb") as file:
        file.write(_SIGNATURE)
        for name, data in [
            (b"IHDR", struct.pack(">2I5B", width, height, 8, _RGBA, 0, 0, 0)),
            (b"pHYs", struct.pack(">2IB", dots, dots, _IN_METRES)),
            (b"IDAT", b"".join([_ZLIB_HEADER, *bands, checksum])),
            (b"IEND", b""),
        ]:
            file.write(struct.pack(">I", len(data)) + name)
            file.write(data)
            file.write(struct.pack(">I", zlib.crc32(data, zlib.crc32(name))))


def _compress(start: int, stop: int, rows: Bytes) -> bytes:
    """Each band ends on a whole byte and refers to no other, so they join into one stream."""
    parts = []
    for top in range(start * _BAND, stop * _BAND, _BAND):
        packer = zlib.compressobj(1, wbits=-zlib.MAX_WBITS)
        parts.append(packer.compress(rows[top : top + _BAND].data))
        parts.append(packer.flush(zlib.Z_FINISH if top + _BAND >= len(rows) else zlib.Z_SYNC_FLUSH))
    return b"".join(parts)
