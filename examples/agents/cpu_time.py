"""Prints what Python adds to the library's CPU time, and what an agent's call costs beside Silero.

python examples/agents/cpu_time.py
"""

import asyncio
import os
import time
from collections.abc import Awaitable, Callable

os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # Before Silero loads onnxruntime.

import virtual_time
from conversation import TEXT
from loguru import logger
from pipecat.audio.vad.silero import SileroVADAnalyzer
from room import LINES, Room, speak, to_pcm

import unecho
from unecho._agent_call import AgentCall
from unecho._playout import Format

SECONDS = 20
ROUNDS = 3  # The quickest counts, as other work on the machine can only add time.
# The user's rate, the agent's rate and the microphone's block.
CASES = {
    "Pipecat, telephone": (8000, 8000, 0.02),
    "Pipecat, its default rates": (16000, 24000, 0.02),
    "LiveKit room": (24000, 24000, 0.05),
}


def record(in_rate: int, out_rate: int, block_s: float) -> tuple[bytes, list[bytes]]:
    answer = to_pcm(speak(TEXT, "en-us", out_rate))
    room = Room(LINES["local"], out_rate=out_rate, in_rate=in_rate)
    room.queue += answer

    async def listen() -> list[bytes]:
        return [await room.hear(block_s) for _ in range(round(SECONDS / block_s))]

    return answer, virtual_time.run(listen())


async def share_of_a_core(take: Callable[[bytes], Awaitable[object]], blocks: list[bytes]) -> float:
    """Of all threads together."""
    start = time.process_time()
    for block in blocks:
        await take(block)
    return (time.process_time() - start) / SECONDS


async def cancel(answer: bytes, blocks: list[bytes], in_rate: int, out_rate: int) -> float:
    call = AgentCall(options={}, log=print, no_playback_cause="")
    await call.capture(blocks[0], Format(in_rate, 1))
    call.play(answer, Format(out_rate, 1))
    return await share_of_a_core(lambda block: call.capture(block, Format(in_rate, 1)), blocks)


def process_seconds(far: bytes, mic: bytes, block_s: float) -> float:
    size, canceller = Format(16000, 1).size(block_s), unecho.Canceller(16000)
    blocks = [(far[at : at + size], mic[at : at + size]) for at in range(0, len(mic), size)]
    start = time.process_time()
    for far_block, mic_block in blocks:
        canceller.process(mic=mic_block, far=far_block)
    return time.process_time() - start


def main() -> None:
    logger.disable("pipecat")
    answer, blocks = record(16000, 16000, 0.02)
    mic = b"".join(blocks)
    rounds = [
        [process_seconds(answer[: len(mic)], mic, block_s) for block_s in (0.01, SECONDS)]
        for _ in range(3 * ROUNDS)
    ]
    in_python, in_c = map(min, zip(*rounds, strict=True))  # The library cuts up one long block.
    print(f"Python with 10 ms of bytes: {in_python / in_c:.2f} × C")

    detector = SileroVADAnalyzer()
    detector.set_sample_rate(16000)
    peer = min(asyncio.run(share_of_a_core(detector.analyze_audio, blocks)) for _ in range(ROUNDS))
    print(f"Pipecat's Silero detector at 16 kHz: {peer:.2%} of a core")
    for name, (in_rate, out_rate, block_s) in CASES.items():
        call = record(in_rate, out_rate, block_s)
        share = min(asyncio.run(cancel(*call, in_rate, out_rate)) for _ in range(ROUNDS))
        print(f"{name}: {share:.2%} of a core, {1 / share:.0f} calls, {share / peer:.2f} × Silero")


if __name__ == "__main__":
    main()
