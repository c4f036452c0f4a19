"""What makes a function a kernel: it allocates nothing, raises nothing and uses no fast-math."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

from numba import types
from numba.extending import intrinsic, overload, register_jitable

Record: TypeAlias = Any
"""A model's flat record, with one field for each row of its variable table."""

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Let compiled code call `function`. From Python it stays a plain function, easy to step through."""
    return register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function)


def out_of_line() -> None:
    """Keep the calling kernel from being inlined, so that it takes no registers from the usual tick."""


@overload(out_of_line, inline="always")
def _compiled_out_of_line() -> Any:
    return lambda: _mark_cold()


@intrinsic
def _mark_cold(typing_context: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("cold")
        return context.get_dummy_value()

    return types.none(), emit
