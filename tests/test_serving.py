"""Tests that run side by side must never meet each other's servers."""

import subprocess
import sys

import pytest

from tests.serving import serving
from tests.support import ROOT, free_port

_TAKE_PORTS = "from tests.support import free_port; print(*(free_port() for _ in range(200)))"
_ANSWER_ANYTHING = """
import sys
from wsgiref.simple_server import make_server

def healthy(request, respond):
    respond("200 OK", [])
    return []

make_server("127.0.0.1", int(sys.argv[1]), healthy).serve_forever()
"""


def test_no_port_is_handed_out_twice():
    ours = [free_port() for _ in range(200)]
    other = subprocess.run([sys.executable, "-c", _TAKE_PORTS], cwd=ROOT, capture_output=True, check=True)
    ports = ours + [int(port) for port in other.stdout.split()]
    assert len(set(ports)) == 400


def test_another_server_on_the_port_is_not_taken_for_ours(tmp_path):
    with (
        serving(tmp_path, start=lambda port: [sys.executable, "-c", _ANSWER_ANYTHING, str(port)]) as other,
        pytest.raises(AssertionError, match="the server stopped"),
        serving(tmp_path, port=other.port, start=lambda _: ["sleep", "1"]),
    ):
        pass
