import pytest

from tests.watching import Inbox


@pytest.fixture(autouse=True)
def _no_proxy_and_nobody_to_notify(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("PEC_EDGE_NOTIFY", raising=False)


@pytest.fixture
def inbox():
    with Inbox() as service:
        yield service
