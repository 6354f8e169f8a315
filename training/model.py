"""The network. src/network/ has the same one, and says what its sizes and outputs mean."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

SPEECH_BANDS, BANDS = 32, 40
BAND_FEATURES, FRAME_FEATURES, BIN_FEATURES = 40, 40, 4
UNITS, SHARED, NEIGHBOUR, CONTEXT_MEMORY, CONTEXT, MEMORY, OUTPUTS = 32, 8, 4, 96, 8, 16, 16
BAND_INPUTS = UNITS + 2 * NEIGHBOUR + CONTEXT
ECHO_GAIN, NOISE_GAIN, RESIDUAL_SHARE, COMFORT_LEVEL, MISFIT = 0, 5, 10, 11, 12
FAR_TIME = 12  # the frame feature that rises from -1 at the first sound, through 0 after a second
SIZE_UNIT, TILE = 1 / 2048, 16
FRAME_WEIGHT, BAND_WEIGHT = 127, 1023  # the largest in each kind of layer

# The outputs and cells of both LSTMs, each with a row for each call.
State = tuple[Tensor, ...]


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.frame_input = nn.Linear(FRAME_FEATURES, UNITS)
        self.context_input = nn.Linear(SHARED * SPEECH_BANDS + FRAME_FEATURES, CONTEXT_MEMORY)
        self.context_cell = nn.LSTM(CONTEXT_MEMORY, CONTEXT_MEMORY)
        self.context_output = nn.Linear(CONTEXT_MEMORY, CONTEXT * SPEECH_BANDS + 1)
        self.band_bias = nn.Parameter(torch.zeros(BANDS, UNITS))
        self.band_input = nn.Linear(BAND_FEATURES, UNITS)
        self.band_cell = nn.LSTM(BAND_INPUTS, MEMORY)
        self.hidden = nn.Linear(BAND_INPUTS + MEMORY, UNITS)
        self.output = nn.Linear(UNITS, OUTPUTS)
        with torch.no_grad():
            # Cells start with memories from one step to a few seconds.
            for cell in (self.context_cell, self.band_cell):
                gates = cell.get_parameter("bias_hh_l0").view(4, -1)
                gates[1] = torch.linspace(-1, 4.5, gates.shape[1])
                gates[0] = -gates[1]
            # Untrained, the network steers the filter evenly, which is enough to start from.
            self.output.weight *= 0.1
            self.output.bias.zero_()
            self.output.bias[MISFIT] = -1

    @staticmethod
    def start(calls: int, bands: int) -> State:
        return tuple(
            torch.zeros(calls, size) for size in 2 * [CONTEXT_MEMORY] + 2 * [bands * MEMORY]
        )

    def forward(
        self, bands: Tensor, frames: Tensor, chosen: Tensor, state: State
    ) -> tuple[Tensor, Tensor, State]:
        """Take features as [step, call, band, feature] and [step, call, feature].

        Return the outputs as [output, step, call, band], the logit of speech, and the next state.
        The outputs are those of each call's `chosen` bands, in every second step.
        """
        calls = len(chosen)
        units = (bands @ self.band_input.weight.T).add_(self.frame_input(frames)[:, :, None])
        units = units.add_(self.band_bias + self.band_input.bias).relu_()
        heard = torch.cat([units[:, :, :SPEECH_BANDS, :SHARED].flatten(2), frames], -1)
        memory, context_state = self.context_cell(
            self.context_input(heard).relu(), (state[0][None], state[1][None])
        )
        context, speech = self.context_output(memory).split([CONTEXT * SPEECH_BANDS, 1], -1)

        def of_bands(values: Tensor, which: Tensor) -> Tensor:
            rows = which + values.shape[2] * torch.arange(calls)[:, None]
            return values.flatten(1, 2).index_select(1, rows.flatten())

        told = nn.functional.pad(units[..., -NEIGHBOUR:], (0, 0, 1, 1))
        # The bands of speech are the same at any rate, so the last hears nothing from above.
        above = (chosen + 2) * (chosen != SPEECH_BANDS - 1)
        context = context.unflatten(2, (SPEECH_BANDS, CONTEXT))
        inputs = torch.cat(
            [
                *(of_bands(units, chosen), of_bands(told, chosen), of_bands(told, above)),
                of_bands(context, chosen.clamp(max=SPEECH_BANDS - 1)),
            ],
            -1,
        )
        memory, band_state = self.band_cell(inputs, tuple(x.view(1, -1, MEMORY) for x in state[2:]))
        hidden = self.hidden(torch.cat([inputs[::2], memory[::2]], -1).flatten(0, 1)).relu_()
        outputs = torch.addmm(self.output.bias[:, None], self.output.weight, hidden.T)
        after = tuple(x.detach().reshape(calls, -1) for x in (*context_state, *band_state))
        return outputs.view(OUTPUTS, -1, *chosen.shape), speech[..., 0], after

    def layers(self) -> Iterator[tuple[list[Tensor], list[Tensor], int]]:
        """Yield each layer's matrices side by side, its biases to add up, and its limit."""
        of_frame = (self.frame_input, self.context_input, self.context_cell, self.context_output)
        for layer in (*of_frame, self.band_input, self.band_cell, self.hidden, self.output):
            matrices, biases = ([x for x in layer.parameters() if x.dim() == n] for n in (2, 1))
            yield [*matrices], [*biases], FRAME_WEIGHT if layer in of_frame else BAND_WEIGHT

    @torch.no_grad()
    def packed(self) -> NDArray[np.int16]:
        """Return the weights as integers, as NetworkWeights takes them."""
        parts = []
        for matrices, biases, largest in self.layers():
            matrix, bias = torch.cat(matrices, 1), torch.stack(biases, 1).sum(1, keepdim=True)
            size = (matrix.abs().amax(1, keepdim=True) / SIZE_UNIT).round().clamp(min=1)
            matrix = matrix * largest / (size * SIZE_UNIT)
            rows = [matrix.clamp(-largest, largest), size, bias / SIZE_UNIT]
            parts.append(nn.functional.pad(torch.cat(rows, 1), (0, 0, 0, -len(bias) % TILE)))
        values = torch.cat([part.flatten() for part in (*parts, self.band_bias / SIZE_UNIT)])
        return values.round().clamp(-32767, 32767).numpy().astype(np.int16)

    @torch.no_grad()
    def unpack(self, values: NDArray[np.int16]) -> None:
        """Take the weights that `packed` gave."""
        rest = torch.from_numpy(values.astype(np.float32))
        for matrices, (bias, *more_biases), largest in self.layers():
            widths = [matrix.shape[1] for matrix in matrices]
            count = (len(bias) + -len(bias) % TILE) * (sum(widths) + 2)
            rows, rest = rest[:count].view(-1, sum(widths) + 2)[: len(bias)], rest[count:]
            *parts, size, given_bias = rows.split([*widths, 1, 1], 1)
            for matrix, part in zip(matrices, parts, strict=True):
                matrix.copy_(part * size * SIZE_UNIT / largest)
            bias.copy_(given_bias[:, 0] * SIZE_UNIT)
            for more in more_biases:
                more.zero_()
        self.band_bias.copy_(rest.view(BANDS, UNITS) * SIZE_UNIT)


def read_numbers(path: Path) -> NDArray[np.int16]:
    body = "".join(path.read_text().splitlines()[1:])
    return np.array(body.rstrip(",").split(","), np.int16)


def write_numbers(values: list[str], path: Path, what: str) -> None:
    """Write the body of a C++ array."""
    lines = (",".join(values[at : at + 64]) + "," for at in range(0, len(values), 64))
    path.write_text(f"// {what} Written by ./dev train.\n" + "\n".join(lines) + "\n")
