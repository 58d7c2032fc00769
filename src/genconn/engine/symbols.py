"""The names under which one piece of machine code calls another."""

from ..step_program.routines import Function

REST = "genconn_rest"  # the system call with which a waiting thread leaves its core to others


def of_c_library(function: Function) -> str:
    """Name a function of the C library.

    LLVM knows functions such as ``pow`` by name, and would replace some calls with arithmetic that
    rounds otherwise. It knows nothing of these names.
    """
    return f"genconn_c_{function.__name__}"


def for_one(intrinsic: Function) -> str:
    """Name the form of a sequential intrinsic that scalar code calls."""
    return f"genconn_one_{intrinsic.__name__}"


def for_lanes(intrinsic: Function) -> str:
    """Name the function that calls a sequential intrinsic for some lanes of a vector."""
    return f"genconn_lanes_{intrinsic.__name__}"


def for_tile(function: Function) -> str:
    """Name the function that applies one of the C library's to many numbers; see `passes`."""
    return f"genconn_tile_{function.__name__}"
