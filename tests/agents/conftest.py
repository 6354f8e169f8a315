import os
import sys
from pathlib import Path

import pytest

# onnxruntime's official builds upload telemetry unless this is set before they are loaded.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
os.environ["OTEL_SDK_DISABLED"] = "true"

sys.path.insert(0, str(Path(__file__).parents[2] / "examples/agents"))


@pytest.fixture
def recording(monkeypatch):
    from recording import Recording

    return Recording(monkeypatch)


@pytest.fixture
def warnings(caplog):
    return lambda: [record.getMessage() for record in caplog.records if record.name == "unecho"]
