"""SOAP (Vyas et al., 2024): Adam in the eigenbasis of each matrix's gradient covariances.

PyTorch does not have it. A step costs little beside the gradient, and far fewer are needed.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import torch
from torch import Tensor

MOMENTUM, MEMORY = 0.95, 0.99
REFRESH_STEPS = 20
WEIGHT_DECAY = 0.05


@dataclass
class Moments:
    mean: Tensor
    square: Tensor  # in the eigenbasis
    covariances: list[Tensor]  # of the rows and of the columns; none for a vector
    bases: list[Tensor]


class Soap:
    def __init__(self, weights: Iterable[Tensor]) -> None:
        self.weights = list(weights)
        self.steps = 0
        self.moments = []
        for weight in self.weights:
            sizes = weight.shape if weight.dim() == 2 else ()
            zeros = [torch.zeros(size, size) for size in sizes]
            bases = [torch.eye(size) for size in sizes]
            self.moments.append(
                Moments(torch.zeros_like(weight), torch.zeros_like(weight), zeros, bases)
            )

    @torch.no_grad()
    def step(self, rate: float) -> None:
        self.steps += 1
        bias = (1 - MEMORY**self.steps) ** 0.5 / (1 - MOMENTUM**self.steps)
        for weight, moments in zip(self.weights, self.moments, strict=True):
            if weight.grad is not None:
                direction = self._direction(weight.grad, moments)
                weight.mul_(1 - rate * WEIGHT_DECAY).sub_(direction, alpha=rate * bias)

    def _direction(self, gradient: Tensor, moments: Moments) -> Tensor:
        moments.mean.lerp_(gradient, 1 - MOMENTUM)
        if not moments.bases:
            moments.square.lerp_(gradient.square(), 1 - MEMORY)
            return moments.mean / (moments.square.sqrt() + 1e-8)
        moments.covariances[0].lerp_(gradient @ gradient.T, 1 - MEMORY)
        moments.covariances[1].lerp_(gradient.T @ gradient, 1 - MEMORY)
        if self.steps % REFRESH_STEPS == 1:
            _refresh(moments)
        left, right = moments.bases
        moments.square.lerp_((left.T @ gradient @ right).square(), 1 - MEMORY)
        return left @ (left.T @ moments.mean @ right / (moments.square.sqrt() + 1e-8)) @ right.T


def _refresh(moments: Moments) -> None:
    """Find the bases anew, and carry the second moments over to them."""
    turns = []
    for side, covariance in enumerate(moments.covariances):
        ridge = (1e-6 * covariance.diagonal().mean() + 1e-20) * torch.eye(len(covariance))
        basis = torch.linalg.eigh((covariance + ridge).double())[1].float()
        turns.append((basis.T @ moments.bases[side]).square())
        moments.bases[side] = basis
    moments.square = turns[0] @ moments.square @ turns[1].T
