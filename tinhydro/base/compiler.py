"""numba's compiler and cache, without the work that our kernels do not need.

All of this leans on numba's insides, and `kernels` imports it only for the releases that were tried.
It only saves time, and leaves other people's numba functions as they are.
"""

import hashlib
import inspect
import pickle
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core import typed_passes, types, untyped_passes
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys


class _KernelCode(JITCodeLibrary):
    """Goes through LLVM's optimiser once, when its helpers are in it. numba would also optimise each part."""

    def add_ir_module(self, module: Any) -> None:
        if module.name == "wrapper":  # It only unpacks the arguments, yet is often longer than the kernel.
            for function in module.functions:
                if not function.is_declaration:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """Tidy just enough for numba to see which counts of references cancel."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.run(module, self._codegen._pass_builder())


class _HelperCode(_KernelCode):
    """Is only ever inlined, so it needs neither optimising nor machine code of its own."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # Keeps the copy that kernels inline.
        for function in self.get_defined_functions():
            function.linkage = "available_externally"
        super()._finalize_final_module()


_FUNCTION: Any = types.Function
_work_out_call = _FUNCTION.get_call_type
_calls: dict[Any, Any] = {}


def _recall_call(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
    """The signature of an operator or a function. numba tries every overload, several times for each `+`."""
    key = function, tuple(arguments)
    if keywords or key not in _calls:
        signature = _work_out_call(function, context, arguments, keywords)
        # What makes an array is compiled in one way for kernels, and refused in helpers.
        if not keywords and isinstance(signature.return_type, types.Number | types.Boolean | types.NoneType):
            _calls[key] = signature, function.get_impl_key(signature)
        return signature
    signature, implementation = _calls[key]
    function._impl_keys[signature.args] = implementation
    return signature


@cache
def _size(codegen: Any, kind: Any) -> int:
    """The bytes in an LLVM type. numba builds a module to find out, for each variable."""
    return kind.get_abi_size(codegen.target_data)


_FOR_INNER_FUNCTIONS = (untyped_passes.InlineClosureLikes,)
_FOR_WHOLE_ARRAYS = (typed_passes.NopythonRewrites, typed_passes.InlineOverloads)


class _LeanCompiler(Compiler):
    def define_pipelines(self) -> list[Any]:
        state = self.state
        kind = _HelperCode if state.flags.no_cpython_wrapper else _KernelCode
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        state.targetctx.get_abi_sizeof = partial(_size, state.targetctx.codegen())
        needless: tuple[type, ...] = _FOR_WHOLE_ARRAYS
        if not any(map(inspect.iscode, state.func_id.code.co_consts)):
            needless += _FOR_INNER_FUNCTIONS
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [(step, name) for step, name in pipeline.passes if step not in needless]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        # numba's lock is held, so nobody else compiles meanwhile.
        before, _FUNCTION.get_call_type = _FUNCTION.get_call_type, _recall_call
        try:
            return super().compile_extra(function)
        finally:
            _FUNCTION.get_call_type = before


class _SeparateFiles(IndexDataCacheFile):
    """A file for each signature, and no index.

    numba numbers the files, so two processes that save at once can file one's code under the other's signature.
    """

    def _name(self, key: Any) -> str:
        digest = hashlib.sha256(f"{numba.__version__} {key}".encode()).hexdigest()
        return f"{self._index_name.removesuffix('.nbi')}.{digest[:16]}.nbc"

    def save(self, key: Any, data: Any) -> None:
        self._save_data(self._name(key), (self._source_stamp, self._dump((key, data))))

    def load(self, key: Any) -> Any:
        try:
            stamp, saved = self._load_data(self._name(key))
        except OSError:
            return None
        if stamp != self._source_stamp:  # Then it may name classes that are gone.
            return None
        saved_key, data = pickle.loads(saved)
        return data if saved_key == key else None


class _QuickCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._cache_file._source_stamp
        self._cache_file = _SeparateFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load without numba's tables for compiling, which take a sixth of a small run to fill."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Save without the annotated listing, which is slow to write and often longer than the code."""
        super().save_overload(signature, compiled._replace(type_annotation=""))


class LeanDispatcher(CPUDispatcher):
    """What `numba.njit(cache=True)` makes, but quicker to compile and to load."""

    def __init__(self, function: Callable[..., Any], local_types: Any, settings: dict[str, Any]) -> None:
        super().__init__(function, local_types, settings | {"nopython": True}, _LeanCompiler)
        del self._cache

    @cached_property
    def _cache(self) -> Any:
        """Found on first use, since that writes a trial file, and a run uses few of the kernels it imports."""
        try:
            return _QuickCache(self.py_func)
        except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
            return NullCache()

    def load(self, signature: tuple[Any, ...]) -> None:
        """Take what the cache has for a signature, before any call asks for it. Nothing is compiled."""
        with global_compiler_lock:
            if signature not in self.overloads and (
                found := self._cache.load_overload(signature, self.targetctx)
            ):
                self.targetctx.insert_user_function(found.entry_point, found.fndesc, [found.library])
                self.add_overload(found)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Compile a helper once, not again for each constant or each width of index that a kernel gives it."""
        general = [types.int64 if kind == types.int32 else types.unliteral(kind) for kind in arguments]
        return super().get_call_template(general, keywords)
