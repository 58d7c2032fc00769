"""The reference engine, which steps a model as GENESIS does, to the last bit.

A `Layout` of the step program goes in, and `ReferenceEngine` steps it. The engine prints LLVM IR,
and llvmlite turns that into machine code inside this process. It needs no compiler on the machine,
and no simulator. Read `stepping` first.

It steps like elements together in vector instructions, and shares a step among threads, wherever
that cannot change a bit. These modules decide where:

======================  ==========================================================================
`stepping`              ReferenceEngine: the state arrays, and the threads that step
`compiled_layout`       gets the machine code of a layout's kernels
`dependences`           finds which indices and which kernels conflict
`loop_forms`            chooses between scalar and vector code for each kernel
`schedule`              divides a step into phases and tasks
`pacing`                finds out by trying whether threads are faster
======================  ==========================================================================

These print the code:

======================  ==========================================================================
`driver`                the loops over steps, for one thread and for several
`blocks`                each block of the layout, as one function for each of its kernels
`scalar_loops`          a kernel as a loop over one index after another
`vector_loops`          a kernel as a loop over vectors
`passes`                splits a vector kernel at its calls of the C library
`expressions`           arithmetic and conditions, with no liberty that could change a bit
`scalar_expressions`    a kernel's expressions, with their calls of intrinsics
`vector_expressions`    the same for several indices at once
`lanes`                 the loads and stores of vector code
`libraries`             the functions that kernels call
`calls`                 the routines that define those functions
`elementary`            exp, log and pow for vectors, with the C library's bits
`loops`, `symbols`      loops, and the names of functions
======================  ==========================================================================

These compile and run it:

======================  ==========================================================================
`machine_code`          optimises, emits and loads the code
`code_cache`            names that code in the cache
`single_calls`          runs one intrinsic by itself, for Brian2's numpy target
======================  ==========================================================================
"""

from .schedule import available_cores
from .single_calls import call_for_each_index
from .stepping import ReferenceEngine

__all__ = ["ReferenceEngine", "available_cores", "call_for_each_index"]
