"""Serves the page that `./dev web` has built, and opens it in the system's Chromium."""

import functools
import http.server
import os
import shutil
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright
from support import ROOT, SITE

PATIENCE_MS = 600_000
expect.set_options(timeout=PATIENCE_MS)


class Files(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="session")
def url():
    handler = functools.partial(Files, directory=SITE.parent)  # The page must work in a subfolder.
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{SITE.name}/"
        server.shutdown()


@pytest.fixture(scope="session")
def room():
    """A sound server whose microphone hears its loudspeaker. Gives the environment to reach it."""
    unpacked = ROOT / "build/web/pulseaudio"
    modules = next(unpacked.rglob("module-null-sink.so")).parent
    libraries = next(unpacked.rglob("libpulsecore*.so")).parent
    with tempfile.TemporaryDirectory() as folder:
        socket = Path(folder, "socket")
        load = [
            "module-null-sink sink_name=speaker rate=48000",
            "module-remap-source master=speaker.monitor source_name=microphone",
            f"module-native-protocol-unix socket={socket} auth-anonymous=1",
        ]
        command = [unpacked / "usr/bin/pulseaudio", "-n", "--exit-idle-time=-1", "-p", modules]
        command += ["--realtime=no", "--high-priority=no", *(f"--load={each}" for each in load)]
        private = {"HOME": folder, "XDG_RUNTIME_DIR": folder}
        private["LD_LIBRARY_PATH"] = f"{libraries}:{modules}"
        with subprocess.Popen(command, env=private) as server:
            try:
                while not socket.exists():
                    assert server.poll() is None, "the sound server did not start"
                    time.sleep(0.1)
                yield {"PULSE_SERVER": f"unix:{socket}"}
            finally:
                server.terminate()


@pytest.fixture(scope="session")
def browser(room):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
            ignore_default_args=["--mute-audio"],
            env={**os.environ, **room},
        )


@pytest.fixture
def page(browser, url):
    """The page. Afterwards: it has thrown nothing, and has only read its own files."""
    with browser.new_context(viewport={"width": 1100, "height": 900}) as context:
        context.set_default_timeout(PATIENCE_MS)
        requests, errors = [], []
        context.on("request", lambda request: requests.append(request))
        page = context.new_page()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.goto(url)
        yield page
        assert errors == []
        for request in requests:
            assert request.method == "GET"
            assert request.url.startswith(url)
            assert (SITE / request.url.removeprefix(url).removesuffix("?manual")).exists()
