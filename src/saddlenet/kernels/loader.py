"""Compile kernels with numba, keep their machine code, and call them on NumPy arrays.

Importing numba takes as long as a fit. So the cache holds object files, which llvmlite loads alone.
"""

import contextlib
import ctypes
import hashlib
import os
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from saddlenet.kernels import SIGNATURES

_SCALARS = {"f4": ctypes.c_float, "f8": ctypes.c_double, "i8": ctypes.c_int64}
_LOCK = threading.Lock()
_DIGEST_BYTES = 32  # a cached file starts with its sha256, as damaged code would crash the process
# numba's runtime, which only code that allocates or raises would call. No kernel does either.
_ONLY_FOR_ERRORS = re.compile(
    "numba_(gil_|unpickle|do_raise|runtime_)|NRT_(Free|MemInfo_call_dtor)"
)
_STOPS = "declare void @abort() define void @NAME() { call void @abort() unreachable }"
_ENTRY = "kernel"  # the name of the function in an object file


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
    path = (folder := _own_folder()) and folder / f"{name}.o"
    if not (code := path and _read_code(path)):
        compiled = _compile(name)
        if not (code := _object_code(compiled)):
            return _callable(name, compiled.address), compiled
        if path:
            _write_code(path, code)
    from llvmlite import binding as llvm

    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return _callable(name, engine.get_function_address(_ENTRY)), engine


def _callable(name: str, address: int) -> Any:
    codes = SIGNATURES[name].split()
    arguments: list[Any] = [_SCALARS.get(code, ctypes.c_void_p) for code in codes]
    return ctypes.CFUNCTYPE(None, *arguments)(address)


def _compile(name: str) -> Any:
    """Return a kernel as numba's C callback."""
    import numba

    codes, base = SIGNATURES[name].split(), name.rstrip("0123456789")
    scalars = [numba.from_dtype(np.dtype(code.rstrip("*"))) for code in codes]
    types = [
        numba.types.CPointer(t) if "*" in c else t for t, c in zip(scalars, codes, strict=True)
    ]
    # The kernels' vector instructions have no meaning to the interpreter.
    with _configured(numba.config, DISABLE_JIT=False):
        from saddlenet.kernels import draws, exchange, sweeps

        kernel = getattr(draws if name.startswith("draw") else sweeps, base)
        return numba.cfunc(numba.void(*types), **exchange.OPTIONS)(kernel)


def _object_code(compiled: Any) -> bytes | None:
    """Return a compiled kernel as an object file, or None if it cannot run without numba."""
    from llvmlite import binding as llvm

    module, process = llvm.parse_assembly(compiled.inspect_llvm()), ctypes.CDLL(None)
    declared = [function.name for function in module.functions if function.is_declaration]
    for name in filter(_ONLY_FOR_ERRORS.match, declared):
        module.link_in(llvm.parse_assembly(_STOPS.replace("NAME", name)))
    symbols = [*module.functions, *module.global_variables]
    needed = [symbol.name for symbol in symbols if symbol.is_declaration]
    if not all(name.startswith("llvm.") or hasattr(process, name) for name in needed):
        return None
    module.get_function(compiled.native_name).name = _ENTRY
    return _machine().emit_object(module)


def _machine() -> Any:
    """Return LLVM's description of this processor, or of the one that numba is told to assume."""
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=os.environ.get("NUMBA_CPU_NAME", llvm.get_host_cpu_name()),
        features=os.environ.get("NUMBA_CPU_FEATURES", llvm.get_host_cpu_features().flatten()),
        opt=3,
        jit=True,
    )


def _read_code(path: Path) -> bytes | None:
    """Return a cached object file, or None if it is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    digest, code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return code if hashlib.sha256(code).digest() == digest else None


def _write_code(path: Path, code: bytes) -> None:
    with contextlib.suppress(OSError):  # the next process then compiles it again
        path.write_bytes(hashlib.sha256(code).digest() + code)


@cache
def _own_folder() -> Path | None:
    """Return the cache's folder for this processor, source of the kernels and numba's options.

    Nodes of different kinds may share a cache.
    """
    from llvmlite import __version__ as llvmlite_version
    from llvmlite.binding import get_host_cpu_features, get_host_cpu_name

    processor = get_host_cpu_name(), get_host_cpu_features().flatten()
    options = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    key = hashlib.sha256(
        repr([llvmlite_version, processor, [o for o in options if "THREAD" not in o[0]]]).encode()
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
