"""Chunks and metadata of Zarr format 3, as this store writes them.

Any Zarr library reads them. This one does without, because it must write chunks beyond an array's present
end (the length of `mode` may be unknown) and tell a lost chunk from a pending one, and because zarr's few
milliseconds a file would be most of the cost of a small study.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import VLenUTF8, Zstd, blosc

from modeatlas.solver.model.parameters import Array

# Threads would put a chunk's pieces in an order that varies from run to run. zarr sets this too.
blosc.use_threads = False

METADATA = "zarr.json"
MENDABLE = "Run `modeatlas verify` on the atlas, then run the study again."
_LEVEL = 3
_CHECKSUM_BYTES = 4


class DamagedFile(OSError):
    """A file of the store is missing or does not match its checksum."""

    def __init__(self, key: str, fault: str) -> None:
        super().__init__(f"{key} {fault}")


def fill_value(dtype: np.dtype[Any]) -> Any:
    return {"c": complex(np.nan, np.nan), "f": np.nan, "O": ""}.get(dtype.kind, 0)


def blank(shape: Sequence[int], dtype: np.dtype[Any]) -> Array:
    return np.full(shape, fill_value(dtype), dtype)


def padded(values: Array, shape: tuple[int, ...]) -> Array:
    if values.shape == shape:
        return values
    full = blank(shape, values.dtype)
    full[tuple(map(slice, values.shape))] = values
    return full


def chunk_key(array: str, position: Sequence[int]) -> str:
    return f"{array}/" + ".".join(["c", *map(str, position)])


def encode_chunk(values: Array, chunk_shape: tuple[int, ...], *, pack_text: bool = False) -> bytes:
    """`pack_text` compresses text, as that of results is. That of coordinates is not."""
    flat = padded(values, chunk_shape).ravel()
    if flat.dtype.kind == "O":
        data = bytes(VLenUTF8().encode(flat))
        data = bytes(Zstd(_LEVEL).encode(data)) if pack_text else data
    else:
        little_endian = flat.astype(flat.dtype.newbyteorder("<"), copy=False)
        data = blosc.compress(little_endian, b"lz4", _LEVEL, blosc.SHUFFLE, 0)
    return data + _checksum(data)


def checked(key: str, data: bytes | None) -> bytes:
    """A chunk without its checksum, which must match."""
    if data is None:
        raise DamagedFile(key, "is missing")
    body = data[:-_CHECKSUM_BYTES]
    if not body or _checksum(body) != data[-_CHECKSUM_BYTES:]:
        raise DamagedFile(key, "does not match its checksum")
    return body


def decode_chunk(
    key: str,
    data: bytes | None,
    chunk_shape: tuple[int, ...],
    dtype: np.dtype[Any],
    *,
    pack_text: bool = False,
) -> Array:
    """The values of a chunk, read-only."""
    body = checked(key, data)
    try:
        if dtype.kind == "O":
            return np.asarray(VLenUTF8().decode(Zstd().decode(body) if pack_text else body)).reshape(
                chunk_shape
            )
        return np.frombuffer(blosc.decompress(body), dtype.newbyteorder("<")).reshape(chunk_shape)
    except (RuntimeError, ValueError):
        raise DamagedFile(key, "is not a chunk of this array") from None


def _checksum(data: bytes) -> bytes:
    return int(google_crc32c.value(data)).to_bytes(_CHECKSUM_BYTES, "little")


def short_digest(pieces: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return digest.hexdigest()[:16]


def array_metadata(
    dims: Sequence[str],
    shape: Sequence[int],
    chunk_shape: Sequence[int],
    dtype: np.dtype[Any],
    attrs: Mapping[str, Any],
    *,
    pack_text: bool = False,
) -> dict[str, Any]:
    compression = {"cname": "lz4", "clevel": _LEVEL, "shuffle": "shuffle", "blocksize": 0}
    numbers = [
        {"name": "bytes", "configuration": {"endian": "little"}},
        {"name": "blosc", "configuration": {"typesize": dtype.itemsize, **compression}},
    ]
    text: list[dict[str, Any]] = [{"name": "vlen-utf8", "configuration": {}}]
    if pack_text:
        text.append({"name": "zstd", "configuration": {"level": _LEVEL, "checksum": False}})
    is_text = dtype.kind == "O"
    return {
        "zarr_format": 3,
        "node_type": "array",
        "dimension_names": list(dims),
        "shape": list(shape),
        "data_type": "string" if is_text else dtype.name,
        "fill_value": {"c": ["NaN", "NaN"], "f": "NaN"}.get(dtype.kind, fill_value(dtype)),
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(chunk_shape)}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "codecs": [*(text if is_text else numbers), {"name": "crc32c"}],
        "attributes": dict(attrs),
    }


def group_metadata(attrs: Mapping[str, Any]) -> dict[str, Any]:
    return {"zarr_format": 3, "node_type": "group", "attributes": dict(attrs)}


def encode_json(document: Mapping[str, Any]) -> bytes:
    return json.dumps(document, allow_nan=False).encode() + b"\n"


def decode_json(key: str, data: bytes | None) -> dict[str, Any]:
    if data is None:
        raise DamagedFile(key, "is missing")
    try:
        return dict(json.loads(data))
    except (ValueError, TypeError):
        raise DamagedFile(key, "is not valid JSON") from None
