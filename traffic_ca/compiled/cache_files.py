"""Where a kernel's machine code is kept on disk, and how it is read, written and cleared away.

Each compilation is one file, `module.kernel.python.fingerprint.variant.kernel`, that starts with a
checksum. There is no index and no lock: a file appears whole, by a rename, and processes that write the
same name write equivalent code.
"""

import os
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from numba import config

MOST_VARIANTS = 32
"""Files kept for one kernel. A change to the types of its arguments leaves one behind."""

_PYTHON = f"py{sys.version_info.major}{sys.version_info.minor}{getattr(sys, 'abiflags', '')}"
_ABANDONED_SECONDS = 3600
_CHECKSUM_BYTES = sha256().digest_size


@dataclass(frozen=True)
class CacheFiles:
    """The cache files of one kernel."""

    source: Path
    kernel: str
    fingerprint: str
    module_names: Collection[str]
    """All that the kernel's module defines. Files of other kernels of that module are stale."""

    def read(self, variant: str) -> bytes | None:
        """The saved code, or None if no intact file holds it. LLVM would abort on damaged code."""
        name = self._name(variant)
        for folder in self._folders():
            with suppress(OSError):
                saved = (folder / name).read_bytes()
                checksum, content = saved[:_CHECKSUM_BYTES], saved[_CHECKSUM_BYTES:]
                if checksum == _checksum(name, content):
                    return content
        return None

    def write(self, variant: str, content: bytes) -> None:
        """Save the code in the first folder that takes it, if any does."""
        name = self._name(variant)
        for folder in self._folders():
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                self._remove_stale(folder)
                _write_whole(folder / name, _checksum(name, content) + content)
                return

    def _name(self, variant: str) -> str:
        return f"{self.source.stem}.{self.kernel}.{_PYTHON}.{self.fingerprint}.{variant}.kernel"

    def _folders(self) -> Iterator[Path]:
        """NUMBA_CACHE_DIR if it is set. Otherwise beside the source, and then the user's cache folder."""
        package = self.source.parent
        subfolder = f"{package.name}-{sha256(os.fsencode(package)).hexdigest()[:12]}"
        if chosen := vars(config)["CACHE_DIR"]:
            yield Path(chosen, subfolder)
            return
        yield package / "__pycache__"
        from platformdirs import user_cache_path  # most runs never get this far

        yield user_cache_path("traffic-ca", appauthor=False) / "kernels" / subfolder

    def _remove_stale(self, folder: Path) -> None:
        variants = []
        for file in list(folder.iterdir()):
            with suppress(OSError):  # another process has removed it or, on Windows, has it open
                if self._is_stale(file):
                    file.unlink()
                elif file.match(self._name("*")):
                    variants.append((file.stat().st_mtime, file))
        for _, file in sorted(variants, reverse=True)[MOST_VARIANTS - 1 :]:
            with suppress(OSError):
                file.unlink()

    def _is_stale(self, file: Path) -> bool:
        match file.name.split("."):
            case [_, "kernel-part"]:  # its writer may have been killed
                return time.time() - file.stat().st_mtime > _ABANDONED_SECONDS
            case [module, kernel, python, fingerprint, _, "kernel"] if module == self.source.stem:
                outdated = (kernel, python) == (self.kernel, _PYTHON) and fingerprint != self.fingerprint
                return outdated or kernel not in {self.kernel, *self.module_names}
            case [module, *_, "kernel" | "nbi" | "nbc"]:  # the last two are from Numba's own cache
                return module == self.source.stem or not self.source.with_stem(module).exists()
        return False


def _checksum(name: str, content: bytes) -> bytes:
    return sha256(name.encode() + content).digest()


def _write_whole(file: Path, content: bytes) -> None:
    # Not by `tempfile`, which on Windows tries name after name in a folder that it may not write.
    part = file.with_name(f"{os.urandom(8).hex()}.kernel-part")
    try:
        part.write_bytes(content)
        part.replace(file)
    finally:
        part.unlink(missing_ok=True)
