"""The `kernel` decorator: numba with the engine's flags and a cache that can be trusted.

numba's own cache misses a change to a callee in another file, and fails at import when the package's
folder is read-only. Here each module's kernels are kept in a writable folder that is named after the
module's source and that of every engine module it imports.
"""

import fcntl
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Every fast-math flag but `nnan` and `ninf`: NaN marks a missing value, and infinity a barred move.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_PROJECT = Path(__file__).parents[2]
_ENGINE_IMPORT = re.compile(r"^from (worker\.engine[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile on first call, free to reorder arithmetic so that loops are vectorised."""
    return _compiled(function, fastmath=_FAST_MATH)


def exact_kernel(function: Function) -> Function:
    """Compile on first call, with arithmetic in the order written: for ties and cancellation."""
    return _compiled(function, fastmath=False)


def _compiled(function: Function, fastmath: set[str] | bool) -> Function:
    folder = _cache_folder(Path(function.__code__.co_filename))
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = numba.njit(
            nogil=True, cache=True, error_model="numpy", fastmath=fastmath, no_cfunc_wrapper=True
        )(function)
    finally:
        numba.config.CACHE_DIR = before
    if hasattr(dispatcher, "compile"):  # NUMBA_DISABLE_JIT leaves the plain function.
        dispatcher.compile = _one_process_at_a_time(dispatcher.compile, folder / f"{function.__name__}.lock")
    return cast(Function, dispatcher)


def _one_process_at_a_time(compile_: Callable[[Any], Any], lock: Path) -> Callable[[Any], Any]:
    """Let one process compile a kernel while the others wait, and then load it from the cache."""

    def locked(signature: Any) -> Any:
        lock.parent.mkdir(parents=True, exist_ok=True)
        with lock.open("a") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            return compile_(signature)

    return locked


@cache
def _cache_folder(module: Path) -> Path:
    sources, pending = {}, [module]
    while pending:
        path = pending.pop()
        if path not in sources:
            sources[path], imported = _read(path)
            pending += imported
    digest = hashlib.sha256("".join(sorted(sources.values())).encode()).hexdigest()
    return cache_root() / f"{module.stem}-{digest[:16]}"


@cache
def _read(module: Path) -> tuple[str, list[Path]]:
    """A module's source, and the engine modules that it imports."""
    source, named = module.read_text(encoding="utf-8"), []
    for package, names in _ENGINE_IMPORT.findall(source):
        base = _PROJECT / package.replace(".", "/")
        named += [f"{base}.py", *(f"{base}/{name}.py" for name in re.findall(r"\w+", names))]
    return source, [Path(name) for name in filter(os.path.isfile, named)]


@cache
def cache_root() -> Path:
    """`MORROW_CACHE_DIR`, else the user's cache folder, else a private temporary one."""
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser())
    root = Path(os.environ.get("MORROW_CACHE_DIR") or user_cache / "morrow")
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="morrow-kernels-"))
    return root
