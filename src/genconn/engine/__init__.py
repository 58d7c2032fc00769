"""The reference engine, which steps a model as GENESIS does, to the last bit.

A `Layout` of the step program goes in, and `ReferenceEngine` steps it. The engine prints LLVM IR,
and llvmlite turns that into machine code inside this process. It needs no compiler on the machine,
and no simulator. Read `stepping` first.

=================  ===============================================================================
`stepping`         ReferenceEngine: the state arrays, and the thread that steps
`blocks`           prints each block of the layout, as one loop for each of its kernels
`calls`            prints calls of intrinsics, and the routines that define them
`expressions`      prints arithmetic and conditions, with no liberty that could change a bit
`driver`           prints the loop over steps, which calls the kernels
`machine_code`     optimises, emits and loads the code
`code_cache`       names that code in the cache
`single_calls`     runs one intrinsic by itself, for Brian2's numpy target
=================  ===============================================================================
"""

from .single_calls import call_for_each_index
from .stepping import ReferenceEngine

__all__ = ["ReferenceEngine", "call_for_each_index"]
