"""Kernels to LLVM IR, through numba."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba import types

from bidcm_fmu.model import Kernel, Waveform

_HOST_ATTRIBUTES = re.compile(r'"(?:target-cpu|target-features|tune-cpu)"="[^"]*"')


def link(callers: ir.Module, kernels: Mapping[Kernel, str], dtype: np.dtype[Any]) -> llvm.ModuleRef:
    """`callers`, with each of `kernels` defined in it as `void symbol(record*)`."""
    module = llvm.parse_assembly(str(callers))
    for kernel, symbol in kernels.items():
        module.link_in(_compile(kernel, types.void(numba.from_dtype(dtype)), symbol))
    return module


def compile_trace(waveform: Waveform, dtype: np.dtype[Any], symbol: str) -> llvm.ModuleRef:
    """A module that defines `int64 symbol(record*, double* rows)`."""
    trace, shape = waveform.trace, (waveform.most_rows, 1 + len(waveform.signals))

    def trace_into(record: Any, rows: Any) -> int:
        return trace(record, numba.carray(rows, shape))

    return _compile(trace_into, types.int64(numba.from_dtype(dtype), types.CPointer(types.float64)), symbol)


def _compile(function: Callable[..., Any], signature: Any, symbol: str) -> llvm.ModuleRef:
    compiled = numba.cfunc(signature, error_model="numpy")(function)
    module = llvm.parse_assembly(_HOST_ATTRIBUTES.sub("", compiled.inspect_llvm()))
    module.get_function(compiled.native_name).name = symbol
    return module
