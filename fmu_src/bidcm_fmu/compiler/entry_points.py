"""The loops round a model's kernels, written as LLVM IR so that numba compiles each kernel only once.

Every model's machine code has these C functions:

    void    bidcm_start(void *record);
    void    bidcm_begin_step(void *record);
    int64_t bidcm_run(void *record, int64_t ticks);
    void    bidcm_end_step(void *record);

A host's step is `begin_step`, `run` until all its ticks (one or more) are done, then `end_step`. `run`
returns how many it did: it stops early after a tick that changes `faults`, so that the change can be timed.

With several lanes, the "record" is a block of that many, as `lanes` describes.
"""

from collections.abc import Sequence

from llvmlite import ir
from numba.core import cgutils

from bidcm_fmu.compiler.lanes import CACHE_LINE, INT64, for_each_lane, word_at
from bidcm_fmu.model import WORD, Kernel, Model

POINTER = ir.PointerType()
VOID = ir.VoidType()


class EntryPoints:
    """Builds `module`, and lists in `kernels` the functions that it calls, with their symbols."""

    def __init__(self, model: Model, lanes: int) -> None:
        self.model, self.lanes = model, lanes
        self.module = ir.Module(model.name)
        self.kernels: dict[Kernel, str] = {}
        self._sequence("bidcm_start", model.on_start)
        self._begin_step = self._sequence("bidcm_begin_step", model.before_step)
        self._run = self._tick_loop()
        self._end_step = self._sequence("bidcm_end_step", model.after_step)
        self._recorder(self._stepper())

    def _function(self, name: str, returns: ir.Type, *arguments: ir.Type) -> ir.IRBuilder:
        function = ir.Function(self.module, ir.FunctionType(returns, [POINTER, *arguments]), name)
        function.attributes.add("noinline")
        function.attributes.add("nounwind")
        return ir.IRBuilder(function.append_basic_block())

    def _call(self, builder: ir.IRBuilder, kernels: Sequence[Kernel], record: ir.Value) -> None:
        for kernel in kernels:
            symbol = self.kernels.setdefault(kernel, f"kernel_{len(self.kernels)}_{kernel.__name__}")
            declared = cgutils.get_or_insert_function(self.module, ir.FunctionType(VOID, [POINTER]), symbol)
            if self.lanes == 1:
                builder.call(declared, [record])
            else:
                for_each_lane(builder, declared, record, self.lanes, kernel in self.model.vector_kernels)

    def _sequence(self, name: str, kernels: Sequence[Kernel]) -> ir.Function:
        builder = self._function(name, VOID)
        self._call(builder, kernels, builder.function.args[0])
        builder.ret_void()
        return builder.function

    def _tick_loop(self) -> ir.Function:
        builder = self._function("bidcm_run", INT64, INT64)
        record, ticks = builder.function.args
        # Knowing that every field may be read lets LLVM hoist what no tick changes out of the loop.
        record.attributes.dereferenceable = self.model.dtype.itemsize * self.lanes
        record.attributes.align = WORD
        if self.lanes > 1:  # or spilled vectors would straddle two lines
            builder.function.attributes.alignstack = CACHE_LINE
        faults_before = self._faults(builder, record)
        with cgutils.for_range(builder, ticks) as tick:
            self._call(builder, self.model.on_tick, record)
            changed = builder.icmp_signed("!=", self._faults(builder, record), faults_before)
            with builder.if_then(changed, likely=False):
                builder.ret(builder.add(tick.index, INT64(1)))
        builder.ret(ticks)
        return builder.function

    def _faults(self, builder: ir.IRBuilder, record: ir.Value) -> ir.Value:
        if not self.model.faults or self.lanes > 1:
            return INT64(0)
        return builder.load(word_at(builder, record, INT64(self.model.offset("faults") // WORD)), typ=INT64)

    def _stepper(self) -> ir.Function:
        """`void bidcm_step(record, ticks)`: a whole step, for callers that do not time faults."""
        builder = self._function("bidcm_step", VOID, INT64)
        record, ticks = builder.function.args
        left = cgutils.alloca_once_value(builder, ticks)
        running, done = builder.append_basic_block(), builder.append_basic_block()
        builder.call(self._begin_step, [record])
        builder.branch(running)
        builder.position_at_end(running)
        remaining = builder.sub(builder.load(left), builder.call(self._run, [record, builder.load(left)]))
        builder.store(remaining, left)
        builder.cbranch(builder.icmp_signed(">", remaining, INT64(0)), running, done)
        builder.position_at_end(done)
        builder.call(self._end_step, [record])
        builder.ret_void()
        return builder.function

    def _recorder(self, step: ir.Function) -> None:
        """`void bidcm_record(record, steps, ticks, <inputs>, <outputs>)`: many steps in one call.

        Each side is a count of signals, their word offsets in the record, and a row of words for each step.
        """
        side = (INT64, POINTER, POINTER)
        builder = self._function("bidcm_record", VOID, INT64, INT64, *side, *side)
        record, steps, ticks, *sides = builder.function.args

        def copy(row: ir.Value, count: ir.Value, offsets: ir.Value, table: ir.Value, inward: bool) -> None:
            with cgutils.for_range(builder, count) as signal:
                field = word_at(
                    builder, record, builder.load(word_at(builder, offsets, signal.index), typ=INT64)
                )
                cell = word_at(builder, table, builder.add(builder.mul(row, count), signal.index))
                source, target = (cell, field) if inward else (field, cell)
                builder.store(builder.load(source, typ=INT64), target)

        with cgutils.for_range(builder, steps) as row:
            copy(row.index, sides[0], sides[1], sides[2], inward=True)
            builder.call(step, [record, ticks])
            copy(row.index, sides[3], sides[4], sides[5], inward=False)
        builder.ret_void()
