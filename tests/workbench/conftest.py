import argparse
import threading

import pytest
from report.laboratory import browser, lab, marked_up, page  # noqa: F401

from sleeprules.cli import edit
from sleeprules.workbench.server import Server


@pytest.fixture
def opened():
    """The session that `sleeprules edit` opens for these words."""

    def open_session(*words):
        edit.add_arguments(parser := argparse.ArgumentParser())
        return edit.open_session(parser.parse_args(list(map(str, words))))

    return open_session


@pytest.fixture
def serve(opened):
    servers = []

    def start(*words):
        servers.append(server := Server(opened(*words)))
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()
