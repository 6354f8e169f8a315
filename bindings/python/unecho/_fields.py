"""The types of the options and the statistics."""

import dataclasses
from typing import Literal, TypedDict

# Generated: python_types, from api/definition.toml.
MethodName = Literal["bilinear", "auxiva", "ilrma", "ngiva", "ssm"]
SuppressionName = Literal["off", "normal", "strong"]


class Options(TypedDict, total=False):
    """The keywords that `cancel`, `Canceller` and `cancel_files` share. None means the default.

    Attributes:
        method: How echo and voice are separated. Default: bilinear. Limits: bilinear, auxiva,
            ilrma, ngiva or ssm.
        paper: Run the method bare, with the paper's settings. Default: off. Limits: only with
            auxiva, ilrma, ngiva or ssm.
        suppression: How firmly the remaining echo is turned down. Default: normal; off with
            `paper`. Limits: off, normal or strong; only off with `paper`.
        delay_ms: A known delay of the echo behind far. Default: searched for. Limits: 0 to 10000.
        tail_ms: Length of the echo path that is modelled. Default: 400. Limits: 1 to 500.
        frame_ms: The STFT frame, which sets the latency. Default: 32; 64 with `paper`. Limits: 8 to
            256.
        hop_ms: The STFT hop. Default: a quarter frame. Limits: 1 to 128; must divide the frame into
            2 to 16 parts.
        taps: Length of the echo path in hops. Default: by the tail; 8 in the paper's methods; 3
            with `paper`. Limits: 1 to 500; at most 500 ms of hops; not with `tail_ms`.
        order: Terms of the odd power series. Default: 3. Limits: 1 to 8; only with auxiva, ilrma,
            ngiva or ssm.
        forgetting: The forgetting factor. Default: 0.995; 0.99 with `paper`. Limits: 0.8 to
            0.99999; only with auxiva or ilrma.
        shape: The shape of AuxIVA's source model. Default: 0.4. Limits: 0.01 to 2; only with
            auxiva.
        bases: The number of bases in ILRMA's source model. Default: 10. Limits: 1 to 64; only with
            ilrma.
        noise_reduction: Also remove the background noise. Default: off. Limits: not with `paper`.
        low_latency: At most 10 ms of latency instead of 32, for more CPU time. Default: off.
            Limits: only with bilinear; not with `frame_ms` or `hop_ms`.
        beamform: Combine the microphones into one channel, with a beam that follows the talker.
            Default: off. Limits: not with `paper`.
        gain_control: Bring the voice to an even level. Default: off. Limits: not with `paper`.
    """

    method: MethodName | None
    paper: bool | None
    suppression: SuppressionName | None
    delay_ms: float | None
    tail_ms: float | None
    frame_ms: float | None
    hop_ms: float | None
    taps: int | None
    order: int | None
    forgetting: float | None
    shape: float | None
    bases: int | None
    noise_reduction: bool | None
    low_latency: bool | None
    beamform: bool | None
    gain_control: bool | None


@dataclasses.dataclass(frozen=True, kw_only=True)
class Stats:
    """What the canceller has found. With several microphones, a fault at any counts.

    Attributes:
        delay_ms: Delay of the echo behind far, once it is known.
        drift_ppm: Clock drift, positive when the loudspeaker's clock is the faster one.
        echo_reduction_db: How much less echo out holds than mic, in the last seconds without voice.
        echo_present: Whether mic held echo of far when far last played.
        echo_found: Whether echo has been present at any time since the start.
        non_finite_samples: NaN, infinite or absurd input samples, which were taken as silence.
        overruns: Times that played audio had to be dropped.
        underruns: Times that capture ran out of played audio.
        overall_reduction_db: How much less echo out holds than mic, in all time without voice.
        echo_left_s: For how long, of all echo without voice, the echo stayed audible.
        cancelling: Whether echo is being cancelled now.
        far_audible: Whether far holds more than silence or hiss now.
        delay_uncertain: Whether the echo has yet to be heard where it is expected.
        mic_muted: Whether mic is digital silence now.
        mic_clipping: Whether mic is clipping now.
        second_echo: Whether a second loudspeaker is heard, at a delay of its own.
        speech_probability: From 0 to 1: that the local talker is speaking now.
        echo_early_s: For how long echo came before its far signal, and so could not be removed.
        echo_late_s: For how long echo came later than the longest delay, and so could not be
            removed.
        mic_clipped_s: For how long a microphone has clipped.
        worst_mic: The microphone whose echo is reduced least, counted from 1.
    """

    delay_ms: float | None = None
    drift_ppm: float = 0.0
    echo_reduction_db: float = 0.0
    echo_present: bool = False
    echo_found: bool = False
    non_finite_samples: int = 0
    overruns: int = 0
    underruns: int = 0
    overall_reduction_db: float = 0.0
    echo_left_s: float = 0.0
    cancelling: bool = False
    far_audible: bool = False
    delay_uncertain: bool = False
    mic_muted: bool = False
    mic_clipping: bool = False
    second_echo: bool = False
    speech_probability: float = 0.0
    echo_early_s: float = 0.0
    echo_late_s: float = 0.0
    mic_clipped_s: float = 0.0
    worst_mic: int = 1
    # End of generated code.
