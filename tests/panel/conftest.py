import threading
from types import SimpleNamespace

import pytest

from bidcm.panel.panel import Panel
from bidcm.panel.server import PanelServer
from can_support import PATIENCE


@pytest.fixture
def served():
    """A simulated converter's panel on a free loopback port. However slow, a page never counts as gone."""
    panel = Panel()
    with PanelServer() as server:
        thread = threading.Thread(target=server.serve, args=(panel, "Simulated converter", 10 * PATIENCE))
        thread.start()
        yield SimpleNamespace(panel=panel, url=server.url)
        server.stop()
        thread.join()
