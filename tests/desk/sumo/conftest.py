import importlib.util

import pytest

from tests.support import need


@pytest.fixture(autouse=True)
def sumo(tmp_path, monkeypatch):
    need(importlib.util.find_spec("libsumo"), "the sumo extra")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
