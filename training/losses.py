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
WEIGHTS = {
    "loudness": 60,
    "worst frames": 100,
    "segments": 0.4,
    "denoised": 15,
    "residual share": 1,
    "misfit": 0.08,
    "speech": 0.4,
}


class Losses:
    def __init__(self, band_of_bins: NDArray[np.int64]) -> None:
        self.spread = (torch.arange(model.BANDS)[:, None] == torch.from_numpy(band_of_bins)).float()
        hz = torch.arange(model.BINS) * 8000 / model.BINS
        self.heard = self.spread.sum(0)  # all but rumble
        self.weight = self.heard / (1 + hz / 2000)
        self.weight /= self.weight.sum()

    def __call__(
        self, outputs: Tensor, speech: Tensor, truth: dict[str, Tensor]
    ) -> dict[str, Tensor]:
        """Take an even number of steps, and the truth as [step or frame, call, ...]."""
        heads, residual, comfort, misfit, _ = outputs.split([model.RESIDUAL_SHARE, 1, 1, 1, 3], -1)
        root = (misfit[..., 0].clamp(max=4).exp() + LEAST_MISFIT).sqrt()
        entropy = functional.binary_cross_entropy_with_logits
        return self.of_gains(heads[::2], comfort[::2, ..., 0], truth) | {
            "residual share": entropy(residual[..., 0], truth["residual_share"]),
            # Least at the mean, as a squared error is, but it minds small values too.
            "misfit": (root + truth["misfit"] / root).mean(),
            "speech": entropy(speech, truth["speaking"]),
        }

    def of_gains(
        self, heads: Tensor, comfort: Tensor, truth: dict[str, Tensor]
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
        power = raised(kept, 2 / COMPRESSION)
        comfort = (MOST_COMFORT * comfort.sigmoid()) @ self.spread
        comfort = comfort * raised(truth["background"], 2 / COMPRESSION)
        echo_gain = gain(model.ECHO_GAIN)
        out = torch.addcmul(comfort, echo_gain.square(), power - comfort) + 1e-10
        by_frame = lopsided(raised(out, COMPRESSION / 2) - near, 1.5) @ self.weight

        error = lopsided(out.sqrt() - raised(near, 1 / COMPRESSION), 3) @ self.heard
        scale = power @ self.heard
        error, scale = (x.unflatten(0, (-1, SEGMENT_FRAMES)).mean(1) for x in (error, scale))
        segments = ((error + 1e-4 * scale + 1e-4) / (scale + 1e-4)).log10()

        left = kept * raised(echo_gain * gain(model.NOISE_GAIN), COMPRESSION) - speech
        return {
            "loudness": by_frame.mean(),
            "worst frames": (by_frame.square() / (1 + 10 * by_frame)).mean(),
            "segments": segments.mean(),
            "denoised": (lopsided(left, 2) @ self.weight).mean(),
        }


def lopsided(excess: Tensor, lost_weight: float) -> Tensor:
    """Return the square, with more weight where sound was lost than where some was left."""
    lost = excess.clamp(max=0)
    return torch.addcmul(excess.square(), lost, lost, value=lost_weight - 1)


def total(losses: dict[str, Tensor]) -> Tensor:
    return torch.stack([WEIGHTS[name] * value for name, value in losses.items()]).sum()
