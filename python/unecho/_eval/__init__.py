"""The command `unecho-eval`. It needs the extra `unecho[eval]`, and is not a Python API."""
