"""A cache of compiled kernels that can be trusted.

numba's own misses a change to a callee in another file, fails at import when the package's folder is
read-only, and loads whatever its files hold. Here each module's kernels are kept in a writable folder that is
named after the module's source and that of every engine module it imports, and a kernel's files are loaded
only if they are as they were written.
"""

import fcntl
import gc
import hashlib
import os
import re
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock

_PROJECT = Path(__file__).parents[2]
_ENGINE_IMPORT = re.compile(r"^from (worker\.engine[\w.]*|app\.limits) import (\([^)]*\)|.*)", re.MULTILINE)


def cached_kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Return what `numba.njit` makes of a function with these options, kept in this cache."""
    dispatcher = numba.njit(**options)(function)
    if hasattr(dispatcher, "compile"):  # NUMBA_DISABLE_JIT leaves the plain function.
        module_folder = _cache_folder(Path(function.__code__.co_filename))
        dispatcher.compile = _guarded(dispatcher, function.__name__, module_folder)
    return dispatcher


def _enable_caching(dispatcher: Any, module_folder: Path) -> None:
    """Turn on numba's own cache for one kernel, in `module_folder` and not beside the source."""
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(module_folder)
    try:
        dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = usual_folder


def _guarded(dispatcher: Any, name: str, module_folder: Path) -> Any:
    """Wrap the method that loads or compiles a kernel, so that it never meets a damaged file.

    One process compiles while the others wait, and then load its work. The lock's file holds the checksum of
    the kernel's files as that process left them. Any other files are removed, and so compiled again.
    """
    load_or_compile = dispatcher.compile

    def guarded(signature: Any) -> Any:
        if dispatcher.stats.cache_path is None:  # Only now, as a process calls few of the kernels.
            _enable_caching(dispatcher, module_folder)
        folder = Path(dispatcher.stats.cache_path)
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / f"{name}.lock").open("a+b") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            lock.seek(0)
            if lock.read() != _checksum(_files_of(folder, name)):
                for file in _files_of(folder, name):
                    file.unlink(missing_ok=True)
            misses = dispatcher.stats.cache_misses.total()
            with _without_collections():
                compiled = load_or_compile(signature)
            if dispatcher.stats.cache_misses.total() > misses:
                lock.truncate(0)
                lock.write(_checksum(_files_of(folder, name)))
            return compiled

    return global_compiler_lock(guarded)


@contextmanager
def _without_collections() -> Iterator[None]:
    """Pause the garbage collector, which would go over the compiler's many objects again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _files_of(folder: Path, name: str) -> list[Path]:
    """List a kernel's index and its machine code, which numba names `module.kernel-line.…`."""
    return sorted(file for file in folder.iterdir() if f".{name}-" in file.name and file.suffix != ".lock")


def _checksum(files: list[Path]) -> bytes:
    return "".join(f"{file.name} {zlib.crc32(file.read_bytes()):08x}\n" for file in files).encode()


@cache
def _cache_folder(module: Path) -> Path:
    """Return the folder for a module's kernels, named after its source and that of all it imports."""
    sources = {}
    pending = [module]
    while pending:
        path = pending.pop()
        if path not in sources and path != Path(__file__):  # This module has no say in the machine code.
            sources[path], imported = _read(path)
            pending += imported
    digest = hashlib.sha256("".join(sorted(sources.values())).encode()).hexdigest()
    return cache_root() / f"{module.stem}-{digest[:16]}"


@cache
def _read(module: Path) -> tuple[str, list[Path]]:
    """Give a module's source, and the engine modules that it imports, with `app.limits`."""
    source = module.read_text(encoding="utf-8")
    named = []
    for package, names in _ENGINE_IMPORT.findall(source):
        base = _PROJECT / package.replace(".", "/")
        named += [f"{base}.py", *(f"{base}/{name}.py" for name in re.findall(r"\w+", names))]
    return source, [Path(name) for name in filter(os.path.isfile, named)]


@cache
def cache_root() -> Path:
    """Return `MORROW_CACHE_DIR`, else the user's cache folder, else a private temporary one."""
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser())
    root = Path(os.environ.get("MORROW_CACHE_DIR") or user_cache / "morrow")
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="morrow-kernels-"))
    return root
