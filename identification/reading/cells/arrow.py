"""Between NumPy and Arrow by their buffers. Arrow's own converters import pandas where it is installed."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from identification.arrays import Floats, Mask

Cells: TypeAlias = Any
"""An Arrow array of strings, without nulls."""
_FEW_CELLS = 5000
"""Python reads this many numbers in less time than Arrow needs to load its casts."""
_OF_A_NUMBER = "0123456789+-.eE "


def cells_from(texts: Sequence[str]) -> Cells:
    """Cells from texts that hold no line break."""
    joined = "\n".join([*texts, ""]).encode()
    ends = np.flatnonzero(np.frombuffer(joined, np.uint8) == ord("\n"))
    offsets = np.append(0, ends - np.arange(len(ends)))
    return cells_from_bytes(offsets.astype(np.int32), joined.replace(b"\n", b""))


def cells_from_bytes(offsets: NDArray[np.int32], data: bytes) -> Cells:
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(data)])


def bytes_of(cells: Cells) -> tuple[NDArray[np.int32], bytes]:
    """Where each cell starts, with the end of the last, and the text of all."""
    _, offsets, data = cells.buffers()
    return np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset), data.to_pybytes()


def to_floats(cells: Cells) -> Floats | None:
    """The cells' values, if all are plain numbers."""
    try:
        if len(cells) <= _FEW_CELLS and not "".join(texts := cells.to_pylist()).strip(_OF_A_NUMBER):
            return np.array([float(text) for text in texts])
        # A cast takes long to fail on many cells, so a few are tried first.
        cells.slice(0, 16).cast(pa.float64())
        numbers = cells.cast(pa.float64())
    except ValueError:
        return None
    return np.frombuffer(numbers.buffers()[1], np.float64, len(numbers), 8 * numbers.offset).copy()


def to_mask(flags: Any) -> Mask:
    bits = np.unpackbits(np.frombuffer(flags.buffers()[1], np.uint8), bitorder="little")
    return bits[flags.offset : flags.offset + len(flags)].astype(bool)


def select(cells: Cells, mask: Mask) -> Cells:
    bits = pa.py_buffer(np.packbits(mask, bitorder="little"))
    return cells.filter(pa.Array.from_buffers(pa.bool_(), len(mask), [None, bits]))


def distinct(cells: Cells) -> tuple[list[str], NDArray[np.int32]]:
    """The different texts, and for each cell which of them it holds."""
    encoded = cells.dictionary_encode()
    codes = np.frombuffer(encoded.indices.buffers()[1], np.int32, len(cells), 4 * encoded.indices.offset)
    return encoded.dictionary.to_pylist(), codes
