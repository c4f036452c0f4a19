"""FMPy's plain FMI calls, with variables by name and the log kept."""

import struct
from contextlib import suppress

import fmpy
from fmpy import fmi2
from fmpy.fmi1 import FMICallException

OK, WARNING, DISCARD, ERROR = range(4)
TICK = 50e-6
HEADER = struct.Struct("<8sII64s4dq")  # as docs/fmus.md gives it


class FMU2Driver(fmi2.FMU2Slave):
    """FMPy takes the FMI version from the start of the class's name."""

    def __init__(self, path, folder, logging=True):
        self.description = fmpy.read_model_description(path, validate=False)
        self.variables = {variable.name: variable for variable in self.description.modelVariables}
        self.is_native = not self.description.coSimulation.needsExecutionTool
        self.log = []
        self.time = 0.0
        identifier = self.description.coSimulation.modelIdentifier
        unpacked = fmpy.extract(path, folder)
        super().__init__(guid=self.description.guid, modelIdentifier=identifier, unzipDirectory=unpacked)
        callbacks = fmi2.fmi2CallbackFunctions()
        callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(self._keep)
        self.instantiate(callbacks=callbacks, loggingOn=logging)

    def _keep(self, environment, name, status, category, message):
        self.log.append((status, category and category.decode(), message.decode()))

    def __getitem__(self, name):
        variable = self.variables[name]
        return getattr(self, f"get{variable.type}")([variable.valueReference])[0]

    def set(self, **values):
        for name, value in values.items():
            variable = self.variables[name]
            getattr(self, f"set{variable.type}")([variable.valueReference], [value])

    def start(self, time=0.0, **values):
        self.set(**values)
        self.setupExperiment(startTime=time)
        self.enterInitializationMode()
        self.exitInitializationMode()
        self.time = time
        return self

    def step(self, length, count=1):
        for _ in range(count):
            self.doStep(self.time, length)
            self.time += length

    def outputs(self):
        return {name: self[name] for name, v in self.variables.items() if v.causality == "output"}

    def saved(self):
        state = self.getFMUstate()
        saved = self.serializeFMUstate(state)
        self.freeFMUstate(state)
        return saved

    def restore(self, saved):
        state = self.deSerializeFMUstate(saved)
        self.setFMUstate(state)
        self.freeFMUstate(state)
        self.time = HEADER.unpack_from(self.saved())[5]

    @property
    def ticks(self):
        return HEADER.unpack_from(self.saved())[-1]

    def cause_of(self, call):
        """Makes a call, and returns why it was refused, or None. A refusal must fail and change nothing."""
        before, self.log[:], failed = self.saved(), [], False
        try:
            call()
        except FMICallException:
            failed = True
        errors = [message for status, _, message in self.log if status == ERROR]
        if errors and not failed and not self.is_native:  # pythonfmu can fail only the next step
            with suppress(FMICallException):
                failed = True
                self.doStep(HEADER.unpack_from(before)[5], 0)
                failed = False
        assert failed == bool(errors)
        assert not failed or self.saved() == before
        return errors[0] if errors else None
