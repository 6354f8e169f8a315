"""The command `unecho-eval`. It needs the extra `unecho[eval]`, and is not a Python API."""

import os

# onnxruntime's official builds upload telemetry unless this is set before they are loaded.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
