"""What the tests of the CAN node and of the panel share."""

import queue
import signal
import socket
import subprocess
import sys
import threading
import time
import uuid
from contextlib import contextmanager

import can

PATIENCE = 120  # s: for a busy machine, which may also have to compile the model


class HandClock:
    """Time that passes only when a test says so."""

    def __init__(self):
        self.now = 1000.0

    def __call__(self):
        return self.now

    def run(self, polled, seconds):
        polled.poll()
        for _ in range(round(seconds / 0.01)):
            self.now += 0.01
            polled.poll()


@contextmanager
def virtual_buses():
    """Both ends of a new in-process bus."""
    options = {"interface": "virtual", "channel": uuid.uuid4().hex, "ignore_config": True}
    with can.Bus(**options) as one, can.Bus(**options) as other:
        yield one, other


def waiting(bus):
    return list(iter(lambda: bus.recv(0), None))


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


@contextmanager
def started(*arguments):
    """A command that runs until it is stopped."""
    with subprocess.Popen(
        [sys.executable, "-m", "bidcm", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores Ctrl-C
    ) as process:
        try:
            yield process
        finally:
            process.kill()


class Gateway:
    """A bus for another process: the server's side of python-can's socketcand interface, on loopback."""

    def __init__(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(PATIENCE)
        port = self._listener.getsockname()[1]
        self.options = ["-i", "socketcand", "-c", "can0"]
        self.options += ["--bus-option", "host=127.0.0.1", "--bus-option", f"port={port}"]
        self.frames = queue.Queue()
        """Of (identifier, payload), and None once the other process has gone."""
        self._ready = threading.Event()
        threading.Thread(target=self._serve, daemon=True).start()

    def send(self, identifier, payload):
        assert self._ready.wait(PATIENCE)
        self._peer.sendall(f"< frame {identifier:03X} 0.0 {payload.hex()} >".encode())

    def receive(self):
        return self.frames.get(timeout=PATIENCE)

    def _serve(self):
        with self._listener, self._listener.accept()[0] as self._peer:
            self._peer.sendall(b"< hi >")
            text = ""
            while chunk := self._peer.recv(4096):
                *whole, text = (text + chunk.decode()).split(">")
                for verb, *words in (command.strip(" <").split() for command in whole):
                    if verb == "send":
                        self._ready.set()
                        self.frames.put((int(words[0], 16), bytes(int(word, 16) for word in words[2:])))
                    else:
                        self._peer.sendall(b"< ok >")
        self.frames.put(None)
