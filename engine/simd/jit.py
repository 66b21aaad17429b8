"""How functions are compiled: the options, and a disk cache that is never stale.

Numba's cache watches only the file that defines a kernel, not the files it inlines. It also
numbers its entries without a lock, so two machines that share a folder can swap theirs. Both go
away when each kernel has a cache file of its own, named by a digest of the engine's sources and of
the processor.
"""

import functools
import gc
import hashlib
import logging
import threading
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
from numba.core import event

from loracube.engine.simd import children
from loracube.engine.simd.inlining import Pipeline

F = TypeVar("F", bound=Callable[..., Any])

DISABLED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]
# Without Numba's runtime nothing can be allocated, and no array is reference-counted: the atomic
# counts would cost a third of a kernel's time.
_OPTIONS: Any = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_MODELS = ("paper", "refined", "simulator")  # their folders; none imports from another
_CALLERS = ("ahead.py", "batch.py", "grouping.py", "results.py", "threads.py")  # not in any kernel
_log = logging.getLogger("loracube")
_compiling = threading.Lock()


def inline(function: F) -> F:
    """Compile a function that kernels call, and merge it into them."""
    options = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(F, numba.njit(pipeline_class=Pipeline, **options)(function))


def allocating(function: F) -> F:
    """Compile a function that kernels call, and that needs Numba's runtime."""
    return cast(F, numba.njit(**_OPTIONS | {"_nrt": True})(function))


def kernel(function: F, variant: str = "") -> F:
    """Compile an entry point on its first call: serial, without the GIL, cached on disk.

    A kernel takes one set of argument types. To compile a function for several, give each a
    `variant` name. Its closure may hold modules and numbers, but no compiled function: Numba hashes
    the closure, and would never find such a kernel in the cache.
    """
    if DISABLED:
        return function
    dispatcher = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal dispatcher
        if dispatcher is None:
            with _compiling:
                dispatcher = dispatcher or _compile(function, variant, arguments)
        return dispatcher(*arguments)

    return cast(F, call)


def _compile(function: Any, variant: str, arguments: tuple[Any, ...]) -> Any:
    copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    model = next((name for name in _MODELS if name in f"{function.__module__} {variant}"), "")
    copy.__qualname__ = f"{function.__name__}_{variant}_{_digest(model)}"
    children.wait_for(model)
    signature = tuple(numba.typeof(argument) for argument in arguments)

    def build(cache: bool) -> Any:
        dispatcher = numba.njit(nogil=True, cache=cache, **_OPTIONS)(copy)
        name = f"{function.__name__} {variant}".replace("_", " ").strip()
        with event.install_listener("numba:compile", _Announce(name, cache)):
            dispatcher.compile(signature)
        return dispatcher

    collecting = gc.isenabled()
    gc.disable()  # the compiler makes millions of objects that stay, and would scan them often
    try:
        return build(cache=True)
    except (RuntimeError, OSError):  # no folder is writable, or the disk is full
        return build(cache=False)
    finally:
        if collecting:
            gc.enable()


@functools.cache
def _digest(model: str) -> str:
    """Of the processor, and of every engine source but the other models and the callers."""
    config: Any = numba.config
    cpu = (config.CPU_NAME, config.CPU_FEATURES, llvm.get_host_cpu_features().flatten())
    digest = hashlib.sha256(repr((cpu, llvm.get_host_cpu_name(), numba.__version__)).encode())
    engine = Path(__file__).parents[1]
    others = {*_MODELS, *_CALLERS} - {model}
    for source in sorted(engine.rglob("*.py")):
        if source.relative_to(engine).parts[0] not in others:
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


class _Announce(event.Listener):
    """Says once that a compile has begun; a load from the cache stays silent.

    Other kernels that are wished for then start too, if a cache can bring them back.
    """

    def __init__(self, name: str, cached: bool) -> None:
        self.cached = cached
        again = "once" if cached else "in every run until NUMBA_CACHE_DIR names a writable folder"
        self.message = f"loracube: compiling the kernel '{name}' ({again}; some seconds)"

    def on_start(self, _event: Any) -> None:
        if self.message:
            _log.warning(self.message)
            self.message = ""
            if self.cached:
                children.start()

    def on_end(self, _event: Any) -> None:
        pass
