"""Prints the loops that take steps by calling kernels. They are the same for every model.

There are two. One thread alone simply makes a step's calls in order. Several threads each run the
other loop, on the phases and tasks of `schedule`:

1. A shared counter has the number of tasks that have been finished, which tells the present phase.
2. A thread claims and runs its own tasks of that phase, and adds their number to the counter. A
   task's *claim* has the number of the last step for which it was taken.
3. It waits until the counter has reached the next phase. If that takes long, it helps: it claims
   and runs the other threads' tasks, from the back.

So a thread that the system has set aside, as on a busy machine, leaves its tasks to the others.
Whoever has had to take over all of another's tasks helps at once in the next phase.
"""

import contextlib
import ctypes
from collections.abc import Iterator, Sequence

import numpy as np
from llvmlite import ir

from .._compile import Array
from ..step_program import intrinsics
from . import machine_code, symbols
from .blocks import KERNEL_TYPE
from .calls import call_named
from .expressions import INT, INT32, STATE_TYPES, Value
from .loops import branch_if, counting, repeating
from .schedule import Call, Phase

_DEFAULT_MXCSR = 0x1F80  # round to nearest, keep denormal numbers, and trap nothing
# A poll takes about 20 ns. Helping moves values to another core's cache, so it must not come early.
_POLLS_BEFORE_HELPING = 1500
_POLLS_BEFORE_A_REST = 5000  # a resting thread leaves its core to one that has work
_APART = 16  # integers between values that different threads write: two lines of the cache

# Both loops take float_state, int_state, a *plan*, the number of steps, the thread's number, and a
# flag with which another thread ends them. The plan of the first is a count, and then the calls.
C_TYPE = ctypes.CFUNCTYPE(
    None, *[ctypes.c_void_p] * 3, ctypes.c_int64, ctypes.c_int64, ctypes.c_void_p
)
_POINTER = INT.as_pointer()
_TYPE = ir.FunctionType(ir.VoidType(), [*STATE_TYPES, _POINTER, INT, INT, _POINTER])

# The plan of the second begins with these entries. All but the first two are places in the plan.
_TASK_COUNT = 0  # of one step
_THREAD_COUNT = 1
_PHASE_OF = 2  # the phase of each task
_BOUNDS = 3  # for each phase and each thread, its first task; and at last the number of tasks
_TASKS = 4  # for each task, the place of its calls, which have the form of the first loop's plan
_FINISHED = 5  # the counter. Each task's claim follows, _APART from the one before
_ENTRIES = 6


def plan_for_one(calls: Sequence[Call]) -> Array:
    return np.array([len(calls), *(number for call in calls for number in call)], np.int64)


class SharedPlan:
    """The phases of a step in the form that several threads read, with their counter and claims."""

    def __init__(self, phases: Sequence[Phase]) -> None:
        self.threads = max(map(len, phases))
        shares = [own for phase in phases for own in [*phase, *[[]] * (self.threads - len(phase))]]
        tasks = [plan_for_one(task) for own in shares for task in own]
        phase_of = np.repeat(np.arange(len(phases)), [sum(map(len, phase)) for phase in phases])
        bounds = np.cumsum([0, *map(len, shares)])
        lengths = [_ENTRIES, len(phase_of), len(bounds), len(tasks), *map(len, tasks)]
        starts = np.cumsum(lengths)
        self._finished = int(starts[-1]) + _APART
        entries = [len(tasks), self.threads, *starts[:3], self._finished]
        shared = np.zeros(_APART * (len(tasks) + 3), np.int64)
        self.values = np.concatenate([entries, phase_of, bounds, starts[3:-1], *tasks, shared])

    def restart(self) -> None:
        self.values[self._finished :] = 0


def print_driver(alone: str, together: str, triple: str) -> ir.Module:
    """Return a module that defines both loops, for a processor of the given LLVM triple."""
    module = ir.Module()
    _Printer(module, alone, triple).print_alone()
    _Printer(module, together, triple).print_together()
    return module


class _Printer:
    """Prints one of the loops. Its variables are slots on the stack, which LLVM makes registers."""

    def __init__(self, module: ir.Module, symbol: str, triple: str) -> None:
        function = ir.Function(module, _TYPE, symbol)
        function.attributes.add("nounwind")
        *self._state, self._plan, self._steps, self._thread, self._stop_flag = function.args
        self._builder, self._triple = ir.IRBuilder(function.append_basic_block("start")), triple

    def print_alone(self) -> None:
        builder = self._builder
        with self._default_arithmetic() as end, counting(builder, INT(0), self._steps):
            branch_if(builder, self._is_stopped(), end)
            self._make_calls(self._plan)

    def print_together(self) -> None:
        builder = self._builder
        self._polls, self._ran, self._has_taken_over = (self._variable() for _ in range(3))
        task_count, self._threads = (self._entry(INT(k)) for k in (_TASK_COUNT, _THREAD_COUNT))
        self._counter = builder.gep(self._plan, [self._entry(INT(_FINISHED))])
        with self._default_arithmetic() as end, repeating(builder):
            finished = builder.load_atomic(self._counter, "acquire", align=8)
            step = builder.udiv(finished, task_count)
            branch_if(builder, builder.icmp_signed(">=", step, self._steps), end)
            before = builder.mul(step, task_count)
            phase = self._item(_PHASE_OF, builder.sub(finished, before))
            first_share = builder.mul(phase, self._threads)
            first = self._item(_BOUNDS, first_share)
            last = self._item(_BOUNDS, builder.add(first_share, self._threads))
            self._run_share(builder.add(first_share, self._thread), step, is_own=True)

            # A lone task stays with the first thread, whose cache has its values.
            may_help = builder.icmp_signed(">", builder.sub(last, first), INT(1))
            with builder.if_then(may_help):
                is_impatient = builder.icmp_signed("!=", builder.load(self._has_taken_over), INT(0))
                patience = builder.select(is_impatient, INT(0), INT(_POLLS_BEFORE_HELPING))
                builder.store(INT(0), self._has_taken_over)
                with self._waiting(builder.add(before, last), patience, end) as give_up:
                    self._help(first_share, step)
                    builder.branch(give_up)
            with self._waiting(builder.add(before, last), INT(_POLLS_BEFORE_A_REST), end):
                call_named(builder, symbols.REST, ir.VoidType(), INT32(machine_code.REST_LENGTH))

    @contextlib.contextmanager
    def _waiting(self, count: Value, patience: Value, end: ir.Block) -> Iterator[ir.Block]:
        """Print a loop that lasts until a number of tasks are finished, or goes to the ``end``.

        The body of the ``with`` runs after each poll from the ``patience``-th on. It gets the block
        after the loop.
        """
        builder = self._builder
        builder.store(INT(0), self._polls)
        with repeating(builder) as (_, after):
            branch_if(builder, self._is_stopped(), end)
            finished = builder.load_atomic(self._counter, "acquire", align=8)
            branch_if(builder, builder.icmp_signed(">=", finished, count), after)
            polls = builder.load(self._polls)
            builder.store(builder.add(polls, INT(1)), self._polls)
            with builder.if_then(builder.icmp_signed(">=", polls, patience)):
                yield after
            if self._triple.startswith("x86_64"):
                call_named(builder, "llvm.x86.sse2.pause", ir.VoidType())

    def _help(self, first_share: Value, step: Value) -> None:
        builder = self._builder
        with counting(builder, INT(1), self._threads) as distance:
            owner = builder.urem(builder.add(self._thread, distance), self._threads)
            self._run_share(builder.add(first_share, owner), step, is_own=False)

    def _run_share(self, share: Value, step: Value, is_own: bool) -> None:
        """Run one thread's tasks of a phase, up to the first that has been claimed already."""
        builder, after = self._builder, self._builder.append_basic_block("claimed")
        first, last = (self._item(_BOUNDS, builder.add(share, INT(k))) for k in (0, 1))
        mark = builder.add(step, INT(1))
        builder.store(INT(0), self._ran)
        with counting(builder, first, last) as task:
            if not is_own:
                task = builder.sub(builder.add(first, builder.sub(last, INT(1))), task)
            claim = builder.gep(
                self._counter, [builder.mul(builder.add(task, INT(1)), INT(_APART))]
            )
            seen = builder.load_atomic(claim, "monotonic", align=8)
            branch_if(builder, builder.icmp_signed(">=", seen, mark), after)
            outcome = builder.cmpxchg(claim, seen, mark, "acq_rel", "monotonic")
            branch_if(builder, builder.not_(builder.extract_value(outcome, 1)), after)
            self._make_calls(builder.gep(self._plan, [self._item(_TASKS, task)]))
            builder.store(builder.add(builder.load(self._ran), INT(1)), self._ran)
            if not is_own:
                with builder.if_then(builder.icmp_signed("==", task, first)):
                    builder.store(INT(1), self._has_taken_over)
        builder.branch(after)
        builder.position_at_end(after)
        with builder.if_then(builder.icmp_signed(">", builder.load(self._ran), INT(0))):
            builder.atomic_rmw("add", self._counter, builder.load(self._ran), "acq_rel")

    def _make_calls(self, calls: Value) -> None:
        builder, size = self._builder, len(Call._fields)
        with counting(builder, INT(0), builder.mul(builder.load(calls), INT(size)), size) as place:
            entries = (builder.gep(calls, [builder.add(place, INT(k + 1))]) for k in range(size))
            function, table, begin, end, period = map(builder.load, entries)
            call, skip = map(builder.append_basic_block, ("call", "skip"))
            branch_if(builder, builder.icmp_signed("==", period, INT(1)), call)
            step = builder.load(builder.gep(self._state[0], [INT(intrinsics.STEP)]))
            waiting = builder.srem(builder.fptosi(step, INT), period)
            builder.cbranch(builder.icmp_signed("==", waiting, INT(0)), call, skip)
            builder.position_at_end(call)
            kernel = builder.inttoptr(function, KERNEL_TYPE.as_pointer())
            builder.call(kernel, [*self._state, builder.inttoptr(table, _POINTER), begin, end])
            builder.branch(skip)
            builder.position_at_end(skip)

    def _variable(self) -> Value:
        slot = self._builder.alloca(INT)
        self._builder.store(INT(0), slot)
        return slot

    def _entry(self, place: Value) -> Value:
        return self._builder.load(self._builder.gep(self._plan, [place]))

    def _item(self, array: int, index: Value) -> Value:
        return self._entry(self._builder.add(self._entry(INT(array)), index))

    def _is_stopped(self) -> Value:
        flag = self._builder.load_atomic(self._stop_flag, "monotonic", align=8)
        return self._builder.icmp_signed("!=", flag, INT(0))

    @contextlib.contextmanager
    def _default_arithmetic(self) -> Iterator[ir.Block]:
        """Set the processor's default floating-point mode for the rest of the function.

        Yield the block that restores the old mode and returns. A library that was linked with
        -ffast-math makes the whole process flush denormal numbers to zero when it is loaded.
        """
        builder, void = self._builder, ir.VoidType()
        restoring: tuple[str, Value] | None = None
        if self._triple.startswith("x86_64"):
            old, default = builder.alloca(INT32), builder.alloca(INT32)
            builder.store(INT32(_DEFAULT_MXCSR), default)
            old, default = (
                builder.bitcast(each, ir.IntType(8).as_pointer()) for each in (old, default)
            )
            call_named(builder, "llvm.x86.sse.stmxcsr", void, old)
            call_named(builder, "llvm.x86.sse.ldmxcsr", void, default)
            restoring = "llvm.x86.sse.ldmxcsr", old
        elif self._triple.startswith(("aarch64", "arm64")):
            restoring = "llvm.aarch64.set.fpcr", call_named(builder, "llvm.aarch64.get.fpcr", INT)
            call_named(builder, "llvm.aarch64.set.fpcr", void, INT(0))
        end = builder.append_basic_block("end")
        yield end
        builder.branch(end)
        builder.position_at_end(end)
        if restoring:
            call_named(builder, restoring[0], void, restoring[1])
        builder.ret_void()
