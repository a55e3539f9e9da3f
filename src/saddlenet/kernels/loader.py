"""Compile kernels with numba, keep them in its cache, and call them on NumPy arrays."""

import contextlib
import ctypes
import hashlib
import os
import shutil
import threading
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from saddlenet.kernels.layout import SIGNATURES

_SCALARS = {"f4": ctypes.c_float, "f8": ctypes.c_double, "i8": ctypes.c_int64}
_LOCK = threading.Lock()
# The newest numba whose private interface `_from_cache` is known to work with.
_NEWEST_KNOWN_NUMBA = (0, 68)


def cache_folder() -> Path:
    """Return where machine code is kept: $SADDLENET_CACHE, or else the user's cache folder."""
    if chosen := os.environ.get("SADDLENET_CACHE"):
        return Path(chosen)
    try:
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "saddlenet")
    except RuntimeError:  # there is no home, and a shared folder is no place for code
        return Path(os.devnull, "saddlenet")


def compile_all() -> None:
    """Fill the cache, so that processes started later compile nothing."""
    with _LOCK:
        for name in SIGNATURES:
            _load(name)


def bind(name: str, *args: Any) -> Callable[[], None]:
    """Tie a kernel to its arguments. Each call then works on those same arrays, in place."""
    values: list[Any] = []
    for code, arg in zip(SIGNATURES[name].split(), args, strict=True):
        if not code.endswith("*"):
            values.append(_SCALARS[code](arg))
        elif arg.dtype == np.dtype(code[:-1]) and arg.flags.c_contiguous:
            values.append(arg.ctypes.data_as(ctypes.c_void_p))  # holds a reference to the array
        else:
            raise TypeError(f"kernel {name}: argument {len(values)} must be C-ordered {code[:-1]}")
    with _LOCK:
        function, _ = _load(name)
    return partial(function, *values)


@cache
def _load(name: str) -> tuple[Any, Any]:
    """Return a kernel's callable, which releases the GIL, and the object that owns its code."""
    import numba

    codes, base, folder = SIGNATURES[name].split(), name.rstrip("0123456789"), _own_folder()
    scalars = [numba.from_dtype(np.dtype(code.rstrip("*"))) for code in codes]
    types = [
        numba.types.CPointer(t) if "*" in c else t for t, c in zip(scalars, codes, strict=True)
    ]
    # The kernels' vector instructions have no meaning to the interpreter.
    with _configured(numba.config, DISABLE_JIT=False, CACHE_DIR=str(folder)):
        kernel = getattr(import_module(f"saddlenet.kernels.{base}"), base)
        build = partial(
            numba.cfunc, numba.void(*types), **import_module("saddlenet.kernels.build").OPTIONS
        )
        if folder and (cached := _from_cache(kernel, numba.void(*types))):
            return _callable(codes, cached[0]), cached[1]
        try:
            compiled = build(cache=bool(folder))(kernel)
        except Exception:  # a damaged cache or a full disk; any other fault comes again
            if folder:
                shutil.rmtree(folder, ignore_errors=True)
            compiled = build()(kernel)
    return _callable(codes, compiled.address), compiled


def _callable(codes: list[str], address: int) -> Any:
    arguments: list[Any] = [_SCALARS.get(code, ctypes.c_void_p) for code in codes]
    return ctypes.CFUNCTYPE(None, *arguments)(address)


def _from_cache(kernel: Any, signature: Any) -> tuple[int, Any] | None:
    """Return a cached kernel's address and owner, by a short cut through numba's private interface.

    numba's public way first prepares its whole compiler, which takes half a second. A wrong address
    would crash the process, so None is returned for a numba that is not known, and on any surprise.
    """
    import numba

    try:
        if tuple(map(int, numba.__version__.split(".")[:2])) > _NEWEST_KNOWN_NUMBA:
            return None
        from numba.core.caching import FunctionCache
        from numba.core.compiler_lock import global_compiler_lock
        from numba.core.registry import cpu_target
        from numba.core.runtime import rtsys

        with global_compiler_lock:
            rtsys.initialize(cpu_target.target_context)
            found = FunctionCache(kernel)._load_overload(signature, cpu_target.target_context)
            address = found.library.get_pointer_to_function(found.fndesc.llvm_cfunc_wrapper_name)
            return (address, found) if address and found.signature == signature else None
    except Exception:
        return None


@cache
def _own_folder() -> Path | None:
    """Return the cache's folder for this processor, source of the kernels and numba's options.

    numba's own key overlooks a kernel's helpers and those options, and nodes may share a cache.
    """
    from llvmlite.binding import get_host_cpu_name

    options = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    key = hashlib.sha256(
        f"{get_host_cpu_name()} {[o for o in options if 'THREAD' not in o[0]]}".encode()
    )
    for source in sorted(Path(__file__).parent.glob("*.py")):
        key.update(source.read_bytes())
    folder = cache_folder() / key.hexdigest()[:20]
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    if os.access(folder, os.W_OK):
        return folder
    warnings.warn(
        f"saddlenet cannot write to {cache_folder()}, so each process compiles its kernels anew. "
        "Set SADDLENET_CACHE to a folder of your own.",
        RuntimeWarning,
        stacklevel=1,
    )
    return None


@contextlib.contextmanager
def _configured(config: Any, **values: Any) -> Iterator[None]:
    before = {key: getattr(config, key) for key in values}
    vars(config).update(values)
    try:
        yield
    finally:
        vars(config).update(before)
