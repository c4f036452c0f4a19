"""The live node, driven by a client that shares no code with it."""

import signal
import struct
import time

import can
import pytest

from bidcm import BadInput
from bidcm.can.identifiers import Identifiers
from bidcm.can.node import ConverterNode
from can_support import PATIENCE, Gateway, HandClock, started, virtual_buses, waiting
from support import bidcm

RUN, STANDBY, RESET, FAULT = range(4)
ELECTRIC, HYBRID_BOOST, HYBRID_BUCK = range(3)
LINK_LOST, START_UP = 1 << 4, 1 << 14
GENERATOR_AND_LOAD = {"generator_conductance": 2, "load_power": 15e3}


def voltages(state, mode=ELECTRIC, bus=700):
    return struct.pack(">BxHHxx", state | mode << 2, 20 * 280, 20 * bus)


def currents(boost=60, buck=30):
    return struct.pack(">xxHHxx", 32000 - 20 * buck, 32000 + 20 * boost)


class Client:
    def __init__(self, bus):
        self.bus = bus
        self.state = self.mode = self.faults = self.bus_voltage = self.current = None

    def send(self, identifier, payload, **flags):
        self.bus.send(
            can.Message(arbitration_id=identifier, data=payload, **{"is_extended_id": False, **flags})
        )

    def command(self, state, mode=ELECTRIC, bus=700, boost=60, buck=30):
        self.send(26, voltages(state, mode, bus))
        self.send(27, currents(boost, buck))

    def listen(self):
        for message in waiting(self.bus):
            if message.arbitration_id == 10:
                codes, _, bus, self.faults = struct.unpack("<BBHHxx", message.data)
                self.state, self.mode, self.bus_voltage = codes & 3, codes >> 2, bus / 20
            else:
                self.current = (32000 - struct.unpack_from("<H", message.data)[0]) / 20


class Rig(Client):
    """A client and a node, on a clock of their own."""

    def __init__(self, buses, values=None, **options):
        super().__init__(buses[0])
        self.clock = HandClock()
        self.node = ConverterNode(buses[1], values, clock=self.clock, **options)

    def wait(self, seconds):
        self.clock.run(self.node, seconds)
        self.listen()

    def hold(self, seconds, *command, **setpoints):
        for _ in range(round(seconds / 0.1)):
            self.command(*command, **setpoints)
            self.wait(0.1)


@pytest.fixture
def buses():
    with virtual_buses() as pair:
        yield pair


@pytest.fixture
def running(buses):
    rig = Rig(buses, {"load_power": 6e3})
    rig.hold(0.2, RESET)
    rig.hold(1.5, RUN)
    return rig


def test_a_client_boots_resets_runs_each_mode_falls_silent_and_recovers(buses):
    rig = Rig(buses, {"load_power": 6e3})
    rig.hold(0.3, RUN)
    assert (rig.state, rig.faults) == (FAULT, START_UP)
    rig.hold(0.2, RESET)
    assert (rig.state, rig.faults) == (RESET, 0)

    rig.hold(1.5, RUN, ELECTRIC, bus=680)
    assert (rig.state, rig.mode, rig.bus_voltage) == (RUN, ELECTRIC, pytest.approx(680, abs=1))
    assert rig.current == pytest.approx(6e3 / 270, rel=0.06)
    rig.node.set(**GENERATOR_AND_LOAD)
    rig.hold(0.5, RUN, HYBRID_BOOST, bus=725, boost=20)
    assert (rig.state, rig.mode, rig.current) == (RUN, HYBRID_BOOST, pytest.approx(20, abs=0.3))
    rig.hold(0.5, RUN, HYBRID_BUCK, bus=725, buck=15)
    assert (rig.state, rig.mode, rig.current) == (RUN, HYBRID_BUCK, pytest.approx(-15, abs=0.3))

    rig.wait(0.3)
    assert (rig.state, rig.faults, rig.current) == (FAULT, LINK_LOST, pytest.approx(0, abs=0.1))
    rig.hold(0.3, RUN, HYBRID_BUCK)
    assert (rig.state, rig.faults) == (FAULT, LINK_LOST)
    rig.hold(0.1, RESET)
    rig.hold(1, RUN, HYBRID_BOOST, bus=725, boost=20)
    assert (rig.state, rig.faults, rig.current) == (RUN, 0, pytest.approx(20, abs=0.3))


def test_the_same_on_a_thread_in_real_time(buses):
    client = Client(buses[0])

    def reach(condition, *command, **setpoints):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline
            if command:  # a busy machine can hold this thread up until the link really is lost
                client.command(RESET if client.state == FAULT else command[0], *command[1:], **setpoints)
            time.sleep(0.05)
            client.listen()

    began = time.monotonic()
    with ConverterNode(buses[1], GENERATOR_AND_LOAD) as node:
        reach(lambda: client.state == FAULT and client.faults & START_UP)
        reach(lambda: (client.state, client.faults) == (RESET, 0), RESET)
        reach(lambda: client.state == RUN and abs(client.bus_voltage - 695) < 1, RUN, ELECTRIC, bus=695)
        reach(
            lambda: client.mode == HYBRID_BOOST and abs(client.current - 20) < 1, RUN, HYBRID_BOOST, boost=20
        )
        reach(lambda: client.mode == HYBRID_BUCK and abs(client.current + 15) < 1, RUN, HYBRID_BUCK, buck=15)
        reach(lambda: (client.state, client.faults) == (FAULT, LINK_LOST))
        reach(lambda: (client.state, client.faults) == (RUN, 0), RUN)
    assert node.time <= time.monotonic() - began


def test_the_link_is_lost_after_250_ms(running):
    running.command(RUN)
    running.wait(0.25)
    assert not running.node.converter["fault_link_lost"]
    running.clock.now += 1e-4
    running.node.poll()
    assert running.node.converter["fault_link_lost"]


def test_both_command_frames_must_keep_coming(running):
    for _ in range(4):
        running.send(26, voltages(RUN))
        running.wait(0.1)
    assert running.faults == LINK_LOST


def test_other_frames_are_counted_and_neither_command_nor_feed_the_link(running):
    for _ in range(2):
        assert running.state == RUN
        running.send(99, voltages(STANDBY))
        running.send(26, voltages(STANDBY), is_extended_id=True)
        running.send(26, voltages(STANDBY)[:7])
        running.send(27, b"")
        running.send(26, None, is_remote_frame=True, dlc=8)
        running.send(26, voltages(STANDBY), is_error_frame=True)
        running.wait(0.1)
    assert (running.state, running.faults) == (FAULT, LINK_LOST)
    assert "Ignored: 4 unknown, 4 short, 2 remote, 2 error" in running.node.summary()


@pytest.mark.parametrize(("published", "sent"), [(False, 70), (True, 2)])
def test_status_comes_as_often_as_the_firmware_sends_it(buses, published, sent):
    rig = Rig(buses, {"published_firmware": published})
    rig.clock.run(rig.node, 7)
    assert [message.arbitration_id for message in waiting(rig.bus)] == [10, 11] * sent


def test_a_stalled_node_neither_trips_nor_sends_a_burst(running):
    for _ in range(50):
        running.command(RUN)
    running.clock.now += 5
    running.node.poll()
    assert len(waiting(running.bus)) <= 2
    running.hold(0.2, RUN)
    assert (running.state, running.faults) == (RUN, 0)
    assert running.node.pacer.lost == pytest.approx(4.95)


def test_other_identifiers(buses):
    rig = Rig(buses, ids=Identifiers(0x100, 0x18FF0001, 0x200, 0x201))
    rig.send(0x100, voltages(RESET))
    rig.send(0x18FF0001, currents(), is_extended_id=True)
    rig.clock.run(rig.node, 0.1)
    state, _ = waiting(rig.bus)
    assert (state.arbitration_id, state.data[0]) == (0x200, RESET)


def test_a_dead_interface_is_counted_and_then_ends_the_run(buses):
    clock = HandClock()

    def hurrying():
        clock.now += 0.05
        return clock()

    node = ConverterNode(buses[1], clock=hurrying)
    buses[1].shutdown()
    node.run(duration=60)
    assert node.time < 3
    assert "closed bus" in node.link.receive_failure
    assert "refused 40 status frames" in node.summary()


def test_commands_cannot_be_set_past_the_bus(buses):
    with pytest.raises(BadInput, match="comes from the CAN frames"):
        ConverterNode(buses[1], {"command_state": "run"})


def test_serve_answers_another_process_and_keeps_its_log_when_interrupted(tmp_path):
    gateway = Gateway()
    with started("can", "serve", *gateway.options, "--can-log", tmp_path / "live.blf") as process:
        identifier, payload = gateway.receive()
        assert (identifier, payload[0]) == (10, FAULT)
        gateway.send(0x123, bytes(8))
        while (identifier, payload[0], payload[4:6]) != (10, RESET, bytes(2)):
            gateway.send(26, voltages(RESET))
            gateway.send(27, currents())
            identifier, payload = gateway.receive()
        process.send_signal(signal.SIGINT)
        printed, errors = process.communicate(timeout=PATIENCE)
    assert (process.returncode, errors) == (0, "")
    assert "fault, electric: start up" in printed
    assert "1 unknown" in printed
    assert {message.arbitration_id for message in can.LogReader(tmp_path / "live.blf")} == {10, 11, 26, 27}


def test_serve_stays_on_the_virtual_bus_whatever_python_can_is_configured_for(monkeypatch):
    monkeypatch.setenv("CAN_INTERFACE", "misspelt")
    served = bidcm("can", "serve", "--duration", "300ms")
    assert served.returncode == 0, served.stderr
    assert "on virtual" in served.stdout
    assert "0 command, 6 status" in served.stdout


@pytest.mark.parametrize("command", [("can", "serve"), ("panel", "--port", 0)])
@pytest.mark.parametrize(
    ("interface", "cause"), [("sockcan", "did you mean socketcan"), ("slcan", "cannot open")]
)
def test_a_missing_interface_gets_one_line(command, interface, cause, tmp_path):
    refused = bidcm(*command, "--interface", interface, "--channel", tmp_path / "no-adapter")
    assert refused.returncode == 2
    assert cause in refused.stderr
    assert refused.stderr.count("\n") == 1
