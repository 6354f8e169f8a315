"""Prints the CPU time of a call in which the agent never stops talking, beside a Silero detector's.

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

from unecho._agent_call import AgentCall
from unecho._playout import Format

SECONDS = 20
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


def main() -> None:
    logger.disable("pipecat")
    detector = SileroVADAnalyzer()
    detector.set_sample_rate(16000)
    peer = asyncio.run(share_of_a_core(detector.analyze_audio, record(16000, 16000, 0.02)[1]))
    print(f"Pipecat's Silero detector at 16 kHz: {peer:.1%} of a core")
    for name, (in_rate, out_rate, block_s) in CASES.items():
        share = asyncio.run(cancel(*record(in_rate, out_rate, block_s), in_rate, out_rate))
        print(f"{name}: {share:.1%} of a core, {1 / share:.0f} calls, {share / peer:.1f} × Silero")


if __name__ == "__main__":
    main()
