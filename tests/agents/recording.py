"""Measures what the adapters' cancellers hear and give."""

import weakref

import numpy as np
from room import from_pcm

import unecho


class Recording:
    """Of the microphone and the output, as every `Canceller.capture` has them."""

    def __init__(self, monkeypatch):
        self._mic, self._out, self.cancellers = bytearray(), bytearray(), set()
        capture = unecho.Canceller.capture

        def record(canceller, mic):
            out = capture(canceller, mic)
            self._mic += mic
            self._out += out
            self.cancellers.add(weakref.ref(canceller))
            return out

        monkeypatch.setattr(unecho.Canceller, "capture", record)

    def reduction_db(self, rate, from_s=0):
        mic, out = (from_pcm(bytes(x))[round(from_s * rate) :] for x in (self._mic, self._out))
        return 20 * np.log10(mic.std() / out.std())
