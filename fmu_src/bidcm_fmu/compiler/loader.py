"""Loads a model's machine code into this process."""

import ctypes
import threading
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm

from bidcm_fmu.compiler.backend import Target, object_code
from bidcm_fmu.model import Model

POINTER, INT64 = ctypes.c_void_p, ctypes.c_int64


class Library:
    """An object file, linked in memory. Its functions release the GIL while they run."""

    def __init__(self, code: bytes) -> None:
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), Target.host().machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()

    def function(self, name: str, returns: Any, *arguments: Any) -> Callable[..., Any]:
        return ctypes.CFUNCTYPE(returns, *arguments)(self._engine.get_function_address(name))


class Code(Library):
    """The functions that `entry_points` describes, each taking the record's address first."""

    def __init__(self, model: Model) -> None:
        super().__init__(object_code(model, Target.host()))
        side = (INT64, POINTER, POINTER)
        self.start = self.function("bidcm_start", None, POINTER)
        self.begin_step = self.function("bidcm_begin_step", None, POINTER)
        self.run = self.function("bidcm_run", INT64, POINTER, INT64)
        self.end_step = self.function("bidcm_end_step", None, POINTER)
        self.step = self.function("bidcm_step", None, POINTER, INT64)
        self.record = self.function("bidcm_record", None, POINTER, INT64, INT64, *side, *side)
        if model.waveform:
            self.trace = self.function("bidcm_trace", INT64, POINTER, POINTER)


_loaded: dict[object, Code] = {}
_loading = threading.Lock()


def load_code(model: Model) -> Code:
    """The model's code, compiled at most once on a machine and loaded once in a process."""
    key = (model.name, model.on_tick, model.dtype)
    with _loading:
        if key not in _loaded:
            _loaded[key] = Code(model)
        return _loaded[key]
