"""A call through Pipecat's own WebSocket server and Twilio serializer, on loopback."""

import asyncio
import audioop
import base64
import collections
import contextlib
import json
import socket

import numpy as np
import websockets
from conversation import Outcome
from pipecat.audio.vad.silero import SileroVADAnalyzer
from pipecat.frames.frames import (
    BotStartedSpeakingFrame,
    BotStoppedSpeakingFrame,
    InterruptionFrame,
    VADUserStartedSpeakingFrame,
)
from pipecat.processors.frame_processor import FrameProcessor
from pipecat.serializers.twilio import TwilioFrameSerializer
from pipecat.transports.websocket.server import (
    SingleClientWebsocketServerParams,
    SingleClientWebsocketServerTransport,
)
from pipecat_agent import converse, listener
from room import TICK_S

from unecho.pipecat import EchoCanceller

RATE = 8000


class Telephone:
    """Stands in for Twilio: it plays what it gets as soon as it can, and sends 20 ms at a time.

    `lag_s(now)` is how much longer than usual a message takes, either way.
    """

    def __init__(self, room, lag_s):
        self._room, self._lag_s = room, lag_s
        self._inbox, self._outbox = collections.deque(), asyncio.Queue()

    async def call(self, port):
        loop = asyncio.get_running_loop()
        async with websockets.connect(f"ws://127.0.0.1:{port}", proxy=None) as line:
            start = loop.time()
            with contextlib.suppress(websockets.ConnectionClosed):
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(self._run_room())
                    tasks.create_task(self._send(line, start))
                    async for message in line:
                        now = loop.time() - start
                        self._inbox.append((now + self._lag_s(now), json.loads(message)))

    async def _run_room(self):
        room = self._room
        while True:
            block = b""
            for _ in range(2):
                while self._inbox and self._inbox[0][0] <= room.now:
                    message = self._inbox.popleft()[1]
                    if message["event"] == "clear":
                        room.queue.clear()
                    else:
                        payload = base64.b64decode(message["media"]["payload"])
                        room.queue += audioop.ulaw2lin(payload, 2)
                block += await room.hear(TICK_S)
            self._outbox.put_nowait((room.now + self._lag_s(room.now), block))

    async def _send(self, line, start):
        while True:
            due, block = await self._outbox.get()
            await asyncio.sleep(start + due - asyncio.get_running_loop().time())
            payload = base64.b64encode(audioop.lin2ulaw(block, 2)).decode()
            with contextlib.suppress(websockets.ConnectionClosed):
                await line.send(json.dumps({"event": "media", "media": {"payload": payload}}))


class Watcher(FrameProcessor):
    def __init__(self, room):
        super().__init__(enable_direct_mode=True)
        self.outcome = Outcome()
        self._room, self._speaking = room, False

    async def process_frame(self, frame, direction):
        await super().process_frame(frame, direction)
        if isinstance(frame, BotStartedSpeakingFrame | BotStoppedSpeakingFrame):
            self._speaking = isinstance(frame, BotStartedSpeakingFrame)
        elif isinstance(frame, VADUserStartedSpeakingFrame):
            self.outcome.heard_user_at.append(self._room.now)
        elif isinstance(frame, InterruptionFrame) and self._speaking:
            self.outcome.stopped_at.append(self._room.now)
        await self.push_frame(frame, direction)


def jitter(mean_s, seed):
    random = np.random.default_rng(seed)
    return lambda now: random.exponential(mean_s)


async def call(room, script, *, rates=(16000, 24000), lag_s=lambda now: 0, cancel=True, gate=False):
    """The room's own rates are the telephone's."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    serializer = TwilioFrameSerializer(
        "stream", params=TwilioFrameSerializer.InputParams(auto_hang_up=False)
    )
    params = SingleClientWebsocketServerParams(
        audio_in_enabled=True, audio_out_enabled=True, serializer=serializer
    )
    transport = SingleClientWebsocketServerTransport(params, host="127.0.0.1", port=port)
    calling = []

    @transport.event_handler("on_websocket_ready")
    async def dial(_):
        calling.append(asyncio.create_task(Telephone(room, lag_s).call(port)))

    echo, watcher, detector = EchoCanceller(), Watcher(room), SileroVADAnalyzer()
    hearing = listener(echo.gate(detector) if gate else detector)
    processors = [transport.input(), *hearing, transport.output(), watcher]
    if cancel:
        processors[1:-1] = [echo.input(), *processors[1:-1], echo.output()]
    await converse(processors, room, script, *rates)
    calling[0].cancel()
    with contextlib.suppress(asyncio.CancelledError):
        await calling[0]
    watcher.outcome.played_s, watcher.outcome.stats = room.played_s, echo.stats()
    return watcher.outcome
