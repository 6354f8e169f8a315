"""What the network is trained to minimise. docs/training.md gives the reason for each term."""

import model
import torch
from records import BINS, COMPRESSION, HALVES, SAMPLED_BINS, Canceller
from torch import Tensor
from torch.nn import functional

GAIN_HEADROOM = 1.02
SEGMENT_FRAMES = 25  # 0.8 s
LEAST_MISFIT = 1e-4
MOST_COMFORT = 2
MASKED_COMFORT = 0.6  # of the background: a voice hides a hole, and noise would only roughen it
FIRST_SOUND_STRESS, REPLY_STRESS, FIRST_SYLLABLE_STRESS = 12, 3, 3
HUM_STRESS = 12  # noise can stand in for noise, but not for a tone
LOST_VOICE, LOST_NOISE = 3, 2  # against sound that is left
HARD_CALL = 0.04  # in loudness: twice a usual call's error
LEAK_SHARE = 0.01  # of a loud echo's power: more begins to be a word
CUT_FRAMES = 5  # 0.16 s
INAUDIBLE = 3e-6  # in a bin, of the talker's mean power
WEIGHTS = {
    "loudness": 90,
    "worst frames": 200,
    "first words": 60,
    "leaks": 12,
    "cuts": 16,
    "segments": 0.8,
    "comfort": 1,
    "background": 3,
    "audible echo": 1.2,
    "audible noise": 1,
    "denoised": 70,
    "residual share": 1,
    "misfit": 0.08,
    "speech": 1,
    "phase": 7,
    "denoised phase": 15,
    "envelopes": 8,
}


class Losses:
    def __init__(self, canceller: Canceller) -> None:
        counts = torch.from_numpy(SAMPLED_BINS)
        self.spread = torch.eye(len(counts)).repeat_interleave(counts, 1)
        # A sampled bin stands for this many.
        self.heard = (torch.from_numpy(canceller.widths[HALVES].sum(0)) / counts) @ self.spread
        self.gather = (self.spread * self.heard / 2).T.contiguous()
        hz = torch.from_numpy(canceller.bins(HALVES)).float().mean(0) * 8000 / BINS
        self.weight = self.heard / (1 + hz / 2000)
        self.weight /= self.weight.sum()

    def __call__(
        self, outputs: Tensor, speech: Tensor, truth: dict[str, Tensor]
    ) -> dict[str, Tensor]:
        """Take what the network returns, and the truth as [step or frame, call, ...]."""
        heads, residual, comfort, misfit, _ = outputs.split([model.RESIDUAL_SHARE, 1, 1, 1, 3])
        root = (misfit[0].clamp(max=4).exp() + LEAST_MISFIT).sqrt()
        entropy = functional.binary_cross_entropy_with_logits
        return self.of_gains(heads, comfort[0], truth) | {
            "residual share": entropy(residual[0], truth["residual_share"]),
            # Least at the mean, as a squared error is, but it minds small values too.
            "misfit": (root + truth["misfit"] / root).mean(),
            "speech": entropy(speech, truth["speaking"]),
        }

    def of_gains(
        self, heads: Tensor, comfort: Tensor, truth: dict[str, Tensor]
    ) -> dict[str, Tensor]:
        rows = (heads @ self.spread).unbind()
        speaking, (leak_stress, loss_stress) = truth["speaking"][::2], edge_stress(truth)
        features = truth["bin_features"].unbind(2)

        def logit(first: int) -> Tensor:
            total: Tensor = rows[first]
            for index, feature in enumerate(features, first + 1):
                total = torch.addcmul(total, rows[index], feature)
            return total

        def gain(logit: Tensor) -> Tensor:
            return (GAIN_HEADROOM * logit.sigmoid()).clamp(1e-5, 1)

        def raised(x: Tensor, exponent: float) -> Tensor:
            return (exponent * (x + 1e-14).log()).exp()

        kept, near, speech = truth["kept"], truth["near"], truth["speech"]
        power, near_power, speech_power, background = (
            raised(x, 2 / COMPRESSION) for x in (kept, near, speech, truth["background"])
        )
        level = MOST_COMFORT * comfort.sigmoid()
        comfort = (level.detach() @ self.spread) * background
        echo_logit = logit(model.ECHO_GAIN)
        echo_gain = gain(echo_logit)
        out = torch.addcmul(comfort, echo_gain.square(), power - comfort) + 1e-10
        excess = raised(out, COMPRESSION / 2) - near
        left, lost = (x.square() @ self.weight for x in (excess.relu(), excess.clamp(max=0)))
        by_frame = left + lost * (LOST_VOICE + (LOST_NOISE - LOST_VOICE) * truth["unwanted"][::2])
        stress = 1 + loss_stress + leak_stress / 2

        error = lopsided(out.sqrt() - near_power.sqrt(), 4)
        enough = 1e-4 * near_power + 3e-3 * (power - near_power).relu()
        error, enough, scale = (by_segment(x @ self.heard).mean(1) for x in (error, enough, power))
        segments = ((error + enough + 1e-4) / (scale + 1e-4)).log10()

        residual = power + near_power - 2 * (power * near_power).sqrt() * truth["near_cosine"]
        clear = (near_power / (near_power + 4 * residual.relu() + 1e-9)).square()
        clear = clear * (4 * background / (near_power + 1e-9)).clamp(max=1)  # not a passing noise
        clear = clear * (1 + HUM_STRESS * tonal(near_power))
        replaced = (clear * (1 - echo_gain).square()) @ self.weight * truth["unwanted"][::2]

        both_gains = echo_gain * gain(logit(model.NOISE_GAIN))
        passed, denoised = (kept * raised(x, COMPRESSION) for x in (echo_gain, both_gains))
        leaks, cuts = self.failures(echo_logit, power, near_power, truth)
        word_stress = loss_stress.unflatten(0, (-1, CUT_FRAMES)).amax(1)
        return {
            "leaks": ((1 + leak_stress / 2) * leaks).mean(),
            "cuts": ((1 + word_stress / 2) * cuts).mean(),
            "loudness": tempered(stress * by_frame, HARD_CALL),
            "worst frames": tempered(
                stress * by_frame.square() / (1 + 10 * by_frame), HARD_CALL / 15
            ),
            "first words": tempered(leak_stress * left, 5 * HARD_CALL),
            "segments": segments.mean(),
            "phase": (passed * near * (1 - truth["near_cosine"]) @ self.weight).mean(),
            "comfort": self.comfort(level, background, near_power, speech_power, speaking),
            "background": replaced.mean(),
            "audible echo": self.audible(echo_gain, power, near_power),
            "audible noise": self.audible(both_gains, power, speech_power),
            "denoised": tempered(lopsided(denoised - speech, 1.7) @ self.weight, HARD_CALL),
            "denoised phase": (
                denoised * speech * (1 - truth["speech_cosine"]) @ self.weight
            ).mean(),
            "envelopes": self.envelopes(both_gains.square() * power, speech_power, speaking),
        }

    def failures(
        self, logit: Tensor, power: Tensor, near: Tensor, truth: dict[str, Tensor]
    ) -> tuple[Tensor, Tensor]:
        """Return smooth counts of leaks by frame, and of cuts by word. They never saturate."""
        passed = functional.softplus(logit)
        echo, residual = truth["lone_echo"][::2] ** (2 / COMPRESSION), (power - near).relu()
        leaked = (passed.square() * residual) @ self.heard * (echo > 0) / (echo + 1e-9)
        # Bins in which the residual buries the talker need not be kept.
        audible = torch.minimum(near, power) * near / (near + residual + 1e-9)
        lost, said = (
            ((x @ self.heard) * truth["sounding"][::2]).unflatten(0, (-1, CUT_FRAMES)).sum(1)
            for x in (audible * (passed - logit), near)
        )
        return (leaked / LEAK_SHARE).log1p(), (2 * lost / (said + 10)).square().log1p()

    def envelopes(self, out: Tensor, speech: Tensor, speaking: Tensor) -> Tensor:
        """Return how unlike the talker's the bands rise and fall, which words are known by."""
        made, true = (by_segment((x @ self.gather + 1e-9).sqrt()) for x in (out, speech))
        made, true = (x - x.mean(1, keepdim=True) for x in (made, true))
        both = (made.square().mean(1) + 1e-6) * (true.square().mean(1) + 1e-6)
        unlike = 1 - (made * true).mean(1) * both.rsqrt()
        return (unlike.mean(-1) * by_segment(speaking).mean(1)).mean()

    def comfort(
        self, level: Tensor, guess: Tensor, near: Tensor, speech: Tensor, speaking: Tensor
    ) -> Tensor:
        """Return the error in the loudness of the comfort noise. Too much counts for more."""
        guess, noise, near = (
            by_segment(x @ self.gather) for x in (guess, (near - speech).relu(), near)
        )
        steady = torch.minimum(noise.mean(1), 1.5 * near.median(1).values)[:, None]
        steady = steady * (1 - MASKED_COMFORT * by_segment(speaking)[..., None])
        made, true = ((x + 1e-12) ** (COMPRESSION / 2) for x in (by_segment(level) * guess, steady))
        return ((made - true).abs() + 0.25 * (made - true).relu()).mean()

    def audible(self, gain: Tensor, power: Tensor, wanted: Tensor) -> Tensor:
        """Return how far what is left stands above the sound that masks it, as a logarithm."""
        left = (gain.square() * (power - wanted).relu()) @ self.gather
        return (left / ((wanted + INAUDIBLE) @ self.gather)).log1p().mean()


def edge_stress(truth: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
    """Return the weights of the few frames in which a first word may leak, and may be lost."""
    time = truth["frame_features"][::2, :, model.FAR_TIME]
    first_sound = (time > -1) * time.clamp(max=0).square()
    leaks = FIRST_SOUND_STRESS * first_sound + REPLY_STRESS * truth["echo_starting"][::2]
    losses = FIRST_SYLLABLE_STRESS * truth["starting"][::2] * (time >= 0)
    return leaks * truth["unwanted"][::2], losses


def tonal(power: Tensor) -> Tensor:
    """Return 1 where a bin holds its level through a segment, and 0 where it varies like noise."""
    sizes = by_segment(power.sqrt())
    steadiness = sizes.mean(1).square() / (sizes.square().mean(1) + 1e-12)  # π/4 for noise
    return (20 * (steadiness - 0.9)).clamp(0, 1).repeat_interleave(SEGMENT_FRAMES, 0)


def tempered(frames: Tensor, usual: float) -> Tensor:
    """Return the mean, in which a call counts by its logarithm once it is worse than `usual`."""
    return usual * (frames.mean(0) / usual).log1p().mean()


def by_segment(frames: Tensor) -> Tensor:
    return frames.unflatten(0, (-1, SEGMENT_FRAMES))


def lopsided(excess: Tensor, lost_weight: float) -> Tensor:
    """Return the square, with more weight where sound was lost than where some was left."""
    lost = excess.clamp(max=0)
    return torch.addcmul(excess.square(), lost, lost, value=lost_weight - 1)


def total(losses: dict[str, Tensor]) -> Tensor:
    return torch.stack([WEIGHTS[name] * value for name, value in losses.items()]).sum()
