"""What makes a function a kernel: it allocates nothing, raises nothing and uses no fast-math."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

from numba.extending import register_jitable

Record: TypeAlias = Any
"""A model's flat record, with one field for each row of its variable table."""

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Let compiled code call `function`. From Python it stays a plain function, easy to step through."""
    return register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function)


def out_of_line(function: Function) -> Function:
    """A large kernel that stays a call, and so out of the usual tick's registers and vector lanes."""
    function.__qualname__ += "__out_of_line"  # the back end finds this in the symbol's name
    return kernel(function)
