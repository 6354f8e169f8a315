"""What the network is trained to minimise. docs/training.md gives the reason for each term."""

import model
import numpy as np
import torch
from numpy.typing import NDArray
from records import COMPRESSION
from torch import Tensor
from torch.nn import functional

GAIN_HEADROOM = 1.02
SEGMENT_FRAMES = 25  # 0.8 s
LEAST_MISFIT = 1e-4
MOST_COMFORT = 2
FALSE_SPEECH_WEIGHT = 3  # a false alarm interrupts an agent, and a late one only delays that
INAUDIBLE = 3e-6  # in a bin, of the talker's mean power
WEIGHTS = {
    "loudness": 60,
    "worst frames": 100,
    "segments": 0.6,
    "comfort": 1,
    "audible echo": 1,
    "audible noise": 0.7,
    "denoised": 15,
    "residual share": 1,
    "misfit": 0.08,
    "speech": 0.3,
}


class Losses:
    def __init__(self, band_of_bins: NDArray[np.int64]) -> None:
        self.spread = (torch.arange(model.BANDS)[:, None] == torch.from_numpy(band_of_bins)).float()
        hz = torch.arange(model.BINS) * 8000 / model.BINS
        self.heard = self.spread.sum(0)  # all but rumble
        self.weight = self.heard / (1 + hz / 2000)
        self.weight /= self.weight.sum()

    def __call__(
        self, outputs: Tensor, speech: Tensor, truth: dict[str, Tensor], first_word_stress: float
    ) -> dict[str, Tensor]:
        """Take an even number of steps, and the truth as [step or frame, call, ...]."""
        time = truth["frame_features"][::2, :, model.FAR_TIME]
        stress = 1 + first_word_stress * (time > -1) * time.clamp(max=0).square()
        heads, residual, comfort, misfit, _ = outputs.split([model.RESIDUAL_SHARE, 1, 1, 1, 3], -1)
        root = (misfit[..., 0].clamp(max=4).exp() + LEAST_MISFIT).sqrt()
        entropy = functional.binary_cross_entropy_with_logits
        costs = FALSE_SPEECH_WEIGHT + (1 - FALSE_SPEECH_WEIGHT) * truth["speaking"]
        return self.of_gains(heads[::2], comfort[::2, ..., 0], stress, truth) | {
            "residual share": entropy(residual[..., 0], truth["residual_share"]),
            # Least at the mean, as a squared error is, but it minds small values too.
            "misfit": (root + truth["misfit"] / root).mean(),
            "speech": entropy(speech, truth["speaking"], costs),
        }

    def of_gains(
        self, heads: Tensor, comfort: Tensor, stress: Tensor, truth: dict[str, Tensor]
    ) -> dict[str, Tensor]:
        rows = (heads.permute(3, 0, 1, 2).contiguous() @ self.spread).unbind()
        features = truth["bin_features"].unbind(2)

        def gain(first: int) -> Tensor:
            logit = rows[first]
            for index, feature in enumerate(features, first + 1):
                logit = torch.addcmul(logit, rows[index], feature)
            return (GAIN_HEADROOM * logit.sigmoid()).clamp(1e-5, 1)

        def raised(x: Tensor, exponent: float) -> Tensor:
            return (exponent * (x + 1e-14).log()).exp()

        kept, near, speech = truth["kept"], truth["near"], truth["speech"]
        power, near_power, speech_power, background = (
            raised(x, 2 / COMPRESSION) for x in (kept, near, speech, truth["background"])
        )
        level = MOST_COMFORT * comfort.sigmoid()
        comfort = (level.detach() @ self.spread) * background
        echo_gain = gain(model.ECHO_GAIN)
        out = torch.addcmul(comfort, echo_gain.square(), power - comfort) + 1e-10
        by_frame = lopsided(raised(out, COMPRESSION / 2) - near, 3) @ self.weight

        error = lopsided(out.sqrt() - near_power.sqrt(), 4)
        enough = 1e-4 * near_power + 3e-3 * (power - near_power).relu()
        error, enough, scale = (by_segment(x @ self.heard).mean(1) for x in (error, enough, power))
        segments = ((error + enough + 1e-4) / (scale + 1e-4)).log10()

        both_gains = echo_gain * gain(model.NOISE_GAIN)
        left = kept * raised(both_gains, COMPRESSION) - speech
        return {
            "loudness": (stress * by_frame).mean(),
            "worst frames": (stress * by_frame.square() / (1 + 10 * by_frame)).mean(),
            "segments": segments.mean(),
            "comfort": self.comfort(level, background, near_power, speech_power),
            "audible echo": self.audible(echo_gain, power, near_power),
            "audible noise": self.audible(both_gains, power, speech_power),
            "denoised": (lopsided(left, 2) @ self.weight).mean(),
        }

    def comfort(self, level: Tensor, guess: Tensor, near: Tensor, speech: Tensor) -> Tensor:
        """Return the error in the loudness of the comfort noise. Too much counts for more."""
        guess, noise, near = (
            by_segment(x @ self.spread.T) for x in (guess, (near - speech).relu(), near)
        )
        steady = torch.minimum(noise.mean(1), 1.5 * near.median(1).values)[:, None]
        made, true = ((x + 1e-12) ** (COMPRESSION / 2) for x in (by_segment(level) * guess, steady))
        return ((made - true).abs() + 0.5 * (made - true).relu()).mean()

    def audible(self, gain: Tensor, power: Tensor, wanted: Tensor) -> Tensor:
        """Return how far what is left stands above the sound that masks it, as a logarithm."""
        left = (gain.square() * (power - wanted).relu()) @ self.spread.T
        return (left / ((wanted + INAUDIBLE) @ self.spread.T)).log1p().mean()


def by_segment(frames: Tensor) -> Tensor:
    return frames.unflatten(0, (-1, SEGMENT_FRAMES))


def lopsided(excess: Tensor, lost_weight: float) -> Tensor:
    """Return the square, with more weight where sound was lost than where some was left."""
    lost = excess.clamp(max=0)
    return torch.addcmul(excess.square(), lost, lost, value=lost_weight - 1)


def total(losses: dict[str, Tensor]) -> Tensor:
    return torch.stack([WEIGHTS[name] * value for name, value in losses.items()]).sum()
