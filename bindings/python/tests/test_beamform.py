import asyncio

import numpy as np
import soundfile
from support import RATE, late_reduction_db, to_int16

import unecho
from unecho._agent_call import AgentCall
from unecho._playout import Format


def array_of(mic):
    return to_int16(np.stack([mic, np.roll(mic, 2) / 2], axis=1))


def test_a_recording_gives_one_channel(call, make_files):
    far, mic = call[0], array_of(call[1])
    out = unecho.cancel(mic=mic, far=far, sample_rate=RATE, beamform=True)
    assert (out.shape, out.dtype) == (far.shape, np.int16)
    assert late_reduction_db(call[1], out / 32768) > 20

    files = make_files("array")
    soundfile.write(files.mic, mic, RATE)
    unecho.cancel_files([files], beamform=True)
    assert soundfile.read(files.out)[0].shape == far.shape


def test_a_stream_gives_one_channel_for_arrays_and_bytes(call):
    far, mic = to_int16(call[0]), array_of(call[1])
    canceller = unecho.Canceller(RATE, mic_channels=2, beamform=True, gain_control=True)
    out = canceller.process(mic=mic, far=far)
    assert out.shape == far.shape
    canceller.reset()
    from_bytes = np.frombuffer(canceller.process(mic=mic.tobytes(), far=far.tobytes()), np.int16)
    np.testing.assert_allclose(from_bytes, out, atol=1)
    assert canceller.capture(mic[:100]).shape == (100,)
    assert len(canceller.capture(mic[:100].tobytes())) == 200


def test_an_agent_gets_the_beam_on_every_channel(call):
    mic = array_of(call[1])[:RATE]
    agent = AgentCall(options={"beamform": True}, log=print, no_playback_cause="")
    out = asyncio.run(agent.capture(mic.tobytes(), Format(RATE, 2)))
    left, right = np.frombuffer(out, np.int16).reshape(mic.shape).T
    assert left.any()
    assert (left == right).all()
