"""The cache of kernels' machine code, in place of Numba's own.

Numba's cache notices edits only to a kernel's own file, and fails on a damaged file or a full disk.
This one files the code under a fingerprint of all that the kernel is made of, and takes any trouble for
a miss: the kernel is compiled again, and the run goes on.
"""

import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba import config
from numba.core import caching, compiler, serialize, sigutils
from numba.core.runtime import rtsys

from traffic_ca.compiled.cache_files import CacheFiles
from traffic_ca.compiled.fingerprint import fingerprint

_SETTINGS = "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE"
"""Numba's settings, from NUMBA_* environment variables, that change the machine code."""


def enable_cache(kernel: Any) -> None:
    """Cache a kernel that stands at the top level of a source file. This does not touch the cache yet.

    Kernels made inside a function are left out: they share a name, by which Numba links loaded code.
    """
    if (
        hasattr(kernel, "py_func") and kernel.__qualname__.isidentifier()
    ):  # no py_func under NUMBA_DISABLE_JIT
        kernel._cache = _KernelCache(kernel)


class _KernelCache(caching.NullCache):
    """What Numba asks for machine code before it compiles a kernel, and hands the code to afterwards."""

    def __init__(self, kernel: Any) -> None:
        self.kernel = kernel

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            if content := self._files().read(_variant(sig, target_context.codegen())):
                _provide_symbols(content, target_context)
                return compiler.CompileResult._rebuild(target_context, *pickle.loads(content))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.lifted or cres.library.has_dynamic_globals:  # the code holds addresses in this process
            return
        with suppress(Exception):
            self._files().write(_variant(sig, cres.codegen), serialize.dumps(cres._reduce()))

    def _files(self) -> CacheFiles:
        function = self.kernel.py_func
        source = Path(function.__code__.co_filename).resolve(strict=True)
        return CacheFiles(source, function.__name__, fingerprint(self.kernel), function.__globals__.keys())


def _provide_symbols(code: bytes, target_context: Any) -> None:
    """Tell LLVM of what this saved code may call.

    Numba's cache refreshes the whole context, which imports all that the compiler needs, SciPy included, and
    takes longer than a city's solve. Finished code needs only the runtime, unless it hashes text.
    """
    rtsys.initialize(target_context)
    if b"_numba_hashsecret" in code:
        target_context.refresh()


def _variant(signature: Any, codegen: Any) -> str:
    """What tells apart compilations of one kernel: the arguments' types, the processor and the settings."""
    arguments, returned = sigutils.normalize_signature(signature)
    settings = [repr(getattr(config, name, None)) for name in _SETTINGS]
    return fingerprint((tuple(arguments), returned, codegen.magic_tuple(), settings))
