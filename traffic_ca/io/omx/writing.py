"""Writing Open Matrix files in the form that the format's libraries for Python, R and Java read."""

import io
import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd


def write_matrices(path: str | PathLike[str], matrices: Mapping[str, pd.DataFrame]) -> None:
    """Write square frames that share their zones, with the lookup `zone`."""
    import h5py

    zones = next(iter(matrices.values())).index
    packing = {"chunks": (1, len(zones)), "compression": "gzip", "compression_opts": 1, "shuffle": True}
    with Path(path).open("w+b", buffering=0) as disk:
        stream = _NeverFull(disk)
        with h5py.File(stream, "w") as file:
            file.attrs["OMX_VERSION"] = np.bytes_("0.2")
            file.attrs["SHAPE"] = np.array([len(zones)] * 2, np.int32)
            file.create_group("lookup").create_dataset("zone", data=_lookup(zones))
            data = file.create_group("data", track_order=True)
            for name, frame in matrices.items():
                data.create_dataset(
                    _stored(name), data=frame.to_numpy(float), **(packing if len(zones) else {})
                )
    if stream.error:
        raise stream.error


def _lookup(zones: pd.Index) -> np.ndarray:
    """The ids as 32-bit integers where they fit, as the Java library has no longer ones."""
    if zones.dtype.kind not in "iuf":
        return np.array([str(zone).encode() for zone in zones], dtype=bytes)
    values = zones.to_numpy(getattr(zones.dtype, "numpy_dtype", None))
    fits = (values % 1 == 0) & (values >= -(2**31)) & (values < 2**31)
    return values.astype(np.int32) if fits.all() else values


def _stored(name: str) -> str:
    """A slash would make a group, so it is escaped as in a URL. So is a % that would read as an escape."""
    return re.sub("%(?=[0-9A-Fa-f]{2})", "%25", name).replace("/", "%2F")


class _NeverFull:
    """A file that carries on in memory once the disk fails, and keeps the `error`. HDF5 would crash on it."""

    def __init__(self, disk: IO[bytes]) -> None:
        self.file = disk
        self.error: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return lambda *arguments: self._call(name, *arguments)

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        while rest:
            rest = rest[self._call("write", rest) :]
        return size

    def _call(self, name: str, *arguments: Any) -> Any:
        try:
            return getattr(self.file, name)(*arguments)
        except OSError as error:
            position = self.file.tell()
            self.file.seek(0)
            self.error, self.file = error, io.BytesIO(self.file.read())
            self.file.seek(position)
            return getattr(self.file, name)(*arguments)
