"""Compiles a function only as far as a kernel needs it, which is to LLVM's intermediate code.

Left alone, Numba optimises every function together with all that it calls, and turns the whole into
machine code. An equation five calls deep would go through that six times, and five of the results
would never run.
"""

from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler

_IDLE = (
    "InlineClosureLikes",
    "MakeFunctionToJitFunction",
    "InlineInlinables",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
    "InlineOverloads",
    "NopythonRewrites",
    "WithLifting",
)
"""Numba's passes for closures, array expressions and the like, which no equation has."""


class _Unoptimised(codegen.JITCodeLibrary):
    """Code that can be linked into a kernel, and cannot be called from Python."""

    codegen: Any = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_functions(self, module: Any) -> None:
        """Only turn variables into values, which leaves far less to be copied into each caller."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class Pipeline(compiler.Compiler):
    """Numba's own passes, which write into such a library."""

    def define_pipelines(self) -> Any:
        state = self.state
        arguments = state.targetctx.codegen(), state.func_id.func_qualname
        state.library = _Unoptimised(*arguments)  # type: ignore[no-untyped-call]
        (pipeline,) = super().define_pipelines()  # type: ignore[no-untyped-call]
        pipeline.passes = [one for one in pipeline.passes if one[0].__name__ not in _IDLE]
        pipeline.finalize()
        return [pipeline]
