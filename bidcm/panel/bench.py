"""The panel's built-in converter: a node on a private virtual bus, with its load, battery and generator."""

import uuid
from collections import deque
from collections.abc import Mapping

from bidcm.can.identifiers import Identifiers
from bidcm.can.link import open_bus
from bidcm.can.node import ConverterNode
from bidcm.can.pacing import Clock
from bidcm.panel import faults
from bidcm.panel.controls import BENCH
from bidcm.panel.faults import STAGE_CYCLES, Stage
from bidcm_controller.f2808.codes import Fault
from bidcm_fmu.errors import BadInput
from bidcm_fmu.table import Value

FIRST_LOAD = 3000.0  # W, so that there is something to regulate


class Bench:
    def __init__(self, values: Mapping[str, object], ids: Identifiers, clock: Clock) -> None:
        channel = f"panel-{uuid.uuid4().hex}"
        self.bus, self._node_bus = open_bus("virtual", channel), open_bus("virtual", channel)
        """`bus` is the panel's end."""
        try:
            self.node = ConverterNode(self._node_bus, {"load_power": FIRST_LOAD, **values}, ids, clock)
        except BadInput:
            self.close()
            raise
        self.settings: dict[str, Value] = {name: self.node.converter[name] for name in BENCH}
        """What the page shows. An injected fault overrides it for a while."""
        self.scripted: dict[str, Value] = {}
        """What a script sets and the page does not show. It lasts only while it is listed here."""
        self._originals: dict[str, Value] = {}
        self.injecting: Fault | None = None
        self._stages: deque[Stage] = deque()

    def set_from_script(self, name: str, value: Value) -> None:
        (self.settings if name in BENCH else self.scripted)[name] = value

    def inject(self, fault: Fault) -> None:
        if self.injecting is not None:
            raise BadInput("another fault is still being injected")
        if fault is Fault.START_UP:
            self.node.power_cycle()
        for stage in faults.stages(fault, self.node.converter):
            self._stages += [stage] * STAGE_CYCLES
        self.injecting = fault

    def begin_cycle(self) -> Mapping[str, Value]:
        """Apply the settings. Returns the commands that an injected fault overrides in this cycle."""
        if not self._stages:
            self.injecting = None
        stage = self._stages.popleft() if self._stages else Stage()
        values = {**self.settings, **self.scripted, **stage.bench}
        self._originals |= {name: self.node.converter[name] for name in values.keys() - self._originals}
        self.node.set(**self._originals | values)
        return stage.commands

    def close(self) -> None:
        self.bus.shutdown()
        self._node_bus.shutdown()
