"""The decorators that make kernels: numba with the engine's flags, and the cache of `kernel_cache`."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.extending import register_jitable

from worker.engine.kernel_cache import cached_kernel

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# Every fast-math flag but `nnan` and `ninf`: NaN marks a missing value, and infinity a barred move.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}


def kernel(function: Function) -> Function:
    """Compile on first call, free to reorder arithmetic so that loops are vectorised."""
    return cast(Function, cached_kernel(function, fastmath=_FAST_MATH, **_OPTIONS))


def exact_kernel(function: Function) -> Function:
    """Compile on first call, with arithmetic in the order written: for ties and cancellation."""
    return cast(Function, cached_kernel(function, fastmath=False, **_OPTIONS))


def subkernel(function: Function) -> Function:
    """Compile as a step of the kernels that call it, with the arithmetic of `kernel`.

    It has no entry from Python and no files of its own in the cache, so it adds little to the time to compile
    and nothing to the time to load. Called from Python, it runs as plain Python.

    It is always inlined. Otherwise the process that compiles it calls another copy than those that load it
    from the cache, and the two round differently.
    """
    compile_step = register_jitable(fastmath=_FAST_MATH, error_model="numpy", forceinline=True)
    return cast(Function, compile_step(function))
