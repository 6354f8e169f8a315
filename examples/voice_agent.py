"""A voice agent that plays speech at 24 kHz, listens at 16 kHz, and does not hear itself.

    python examples/voice_agent.py

`VoiceAgent` is the part to copy: give its two callbacks to your audio library. `SimulatedDevice`
stands in for the loudspeaker, the room and the microphone, so that this runs anywhere.
Pipecat and LiveKit have adapters of their own: see examples/agents.
"""

import queue
import threading
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import unecho

PLAYBACK_RATE = 24000  # What speech synthesisers commonly give.
CAPTURE_RATE = 16000  # What speech recognisers commonly take.
BLOCKS_PER_SECOND = 50

Pcm = NDArray[np.int16]


class VoiceAgent:
    def __init__(self) -> None:
        # Suppression stays on: without it, a voice detector takes the first answer for the user.
        self.canceller = unecho.Canceller(CAPTURE_RATE, far_sample_rate=PLAYBACK_RATE)
        self.to_recogniser: queue.SimpleQueue[Pcm] = queue.SimpleQueue()
        self._to_loudspeaker: queue.SimpleQueue[Pcm] = queue.SimpleQueue()

    def say(self, speech: Pcm) -> None:
        """Queues synthesised speech, which arrives much faster than it plays."""
        block = PLAYBACK_RATE // BLOCKS_PER_SECOND
        for samples in np.pad(speech, (0, -len(speech) % block)).reshape(-1, block):
            self._to_loudspeaker.put(samples)

    def on_playback(self) -> Pcm:
        """Gives the loudspeaker its next block, on the playback thread."""
        try:
            block = self._to_loudspeaker.get_nowait()
        except queue.Empty:
            block = np.zeros(PLAYBACK_RATE // BLOCKS_PER_SECOND, np.int16)
        # The best tap: what is played, when it is played. One in `say` would need `queue_s`, and
        # `clear_playback` at each interruption.
        self.canceller.play(block)
        return block

    def on_capture(self, mic: Pcm) -> None:
        """Takes the microphone's next block, on the capture thread."""
        self.to_recogniser.put(self.canceller.capture(mic))


class SimulatedDevice:
    """Calls back from two threads, as a sound card does, but without waiting for real time."""

    ECHOES = ((0.080, 0.6), (0.087, -0.3), (0.105, 0.15))  # Seconds late, and gain.

    def __init__(self, user: Pcm) -> None:
        self._user = user
        self._played = np.zeros(len(user) * PLAYBACK_RATE // CAPTURE_RATE)
        self._clock = threading.Barrier(2, timeout=60)
        self.heard = np.zeros_like(user)

    def run(self, on_playback: Callable[[], Pcm], on_capture: Callable[[Pcm], None]) -> None:
        playback = threading.Thread(target=self._play, args=(on_playback,))
        playback.start()
        self._capture(on_capture)
        playback.join()

    def _play(self, on_playback: Callable[[], Pcm]) -> None:
        for block in self._played.reshape(-1, PLAYBACK_RATE // BLOCKS_PER_SECOND):
            block[:] = on_playback()
            self._clock.wait()

    def _capture(self, on_capture: Callable[[Pcm], None]) -> None:
        played_seconds = np.arange(len(self._played)) / PLAYBACK_RATE
        for frames in np.arange(len(self._user)).reshape(-1, CAPTURE_RATE // BLOCKS_PER_SECOND):
            self._clock.wait()
            echo = sum(
                gain * np.interp(frames / CAPTURE_RATE - lag, played_seconds, self._played, left=0)
                for lag, gain in self.ECHOES
            )
            self.heard[frames] = self._user[frames] + echo
            on_capture(self.heard[frames])


def babble(seconds: int, sample_rate: int, seed: int) -> Pcm:
    """A buzz with the bandwidth and the rhythm of speech. Each seed has its own pitch."""
    time = np.arange(seconds * sample_rate) / sample_rate
    pitch_hz = (120 + 70 * seed) * (1 + 0.2 * np.sin(2.3 * time) * np.sin(7.1 * time))
    pulses = (
        np.diff(np.floor(np.cumsum(pitch_hz) / sample_rate), prepend=0) - pitch_hz / sample_rate
    )
    breath = 0.02 * np.random.default_rng(seed).standard_normal(len(time))
    voiced = np.convolve(pulses + breath, np.hanning(sample_rate // 2000), "same")
    syllables = np.sin(np.pi * (3 + seed) * time) ** 2
    return np.asarray(3000 * voiced / voiced.std() * syllables, np.int16)


def level_db(samples: Pcm) -> float:
    return float(10 * np.log10(np.mean(np.square(samples, dtype=float)) + 1e-3))


def main() -> None:
    # The agent talks for eight seconds, and the user breaks in for the last two.
    user = np.concatenate([np.zeros(6 * CAPTURE_RATE, np.int16), babble(2, CAPTURE_RATE, seed=1)])
    agent = VoiceAgent()
    agent.say(babble(8, PLAYBACK_RATE, seed=0))
    device = SimulatedDevice(user)
    device.run(agent.on_playback, agent.on_capture)

    clean = np.concatenate([agent.to_recogniser.get() for _ in range(agent.to_recogniser.qsize())])
    agent_alone = slice(4 * CAPTURE_RATE, 6 * CAPTURE_RATE)
    both = slice(6 * CAPTURE_RATE, None)
    removed_db = level_db(device.heard[agent_alone]) - level_db(clean[agent_alone])
    print(f"Echo removed: {removed_db:.1f} dB")
    print(f"Change in the user's level: {level_db(clean[both]) - level_db(user[both]):+.1f} dB")
    print(agent.canceller.stats())


if __name__ == "__main__":
    main()
