"""The network. src/network/ has the same one, and says what its sizes and outputs mean."""

from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

BANDS, BINS = 32, 256
BAND_FEATURES, FRAME_FEATURES, BIN_FEATURES = 40, 40, 4
UNITS, SHARED, NEIGHBOUR, CONTEXT_MEMORY, CONTEXT, MEMORY, OUTPUTS = 32, 8, 4, 96, 8, 16, 16
BAND_INPUTS = UNITS + 2 * NEIGHBOUR + CONTEXT
ECHO_GAIN, NOISE_GAIN, RESIDUAL_SHARE, COMFORT_LEVEL, MISFIT = 0, 5, 10, 11, 12
FAR_TIME = 12  # the frame feature that rises from -1 at the first sound, through 0 after a second
WEIGHT_UNIT = 1 / 2048

# The outputs and cells of both LSTMs, each with a row for each call.
State = tuple[Tensor, ...]


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.frame_input = nn.Linear(FRAME_FEATURES, UNITS)
        self.context_input = nn.Linear(SHARED * BANDS + FRAME_FEATURES, CONTEXT_MEMORY)
        self.context_cell = nn.LSTM(CONTEXT_MEMORY, CONTEXT_MEMORY)
        self.context_output = nn.Linear(CONTEXT_MEMORY, CONTEXT * BANDS + 1)
        self.band_bias = nn.Parameter(torch.zeros(UNITS, BANDS))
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
    def start(chosen: Tensor) -> State:
        calls, bands = chosen.shape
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
        units = units.add_(self.band_bias.T + self.band_input.bias).relu_()
        heard = torch.cat([units[..., :SHARED].transpose(2, 3).flatten(2), frames], -1)
        memory, context_state = self.context_cell(
            self.context_input(heard).relu(), (state[0][None], state[1][None])
        )
        context, speech = self.context_output(memory).split([CONTEXT * BANDS, 1], -1)

        def of_bands(values: Tensor, offset: int) -> Tensor:
            rows = chosen + offset + values.shape[2] * torch.arange(calls)[:, None]
            return values.flatten(1, 2).index_select(1, rows.flatten())

        told = nn.functional.pad(units[..., -NEIGHBOUR:], (0, 0, 1, 1))
        context = context.unflatten(2, (CONTEXT, BANDS)).transpose(2, 3)
        inputs = torch.cat(
            [of_bands(units, 0), of_bands(told, 0), of_bands(told, 2), of_bands(context, 0)], -1
        )
        memory, band_state = self.band_cell(inputs, tuple(x.view(1, -1, MEMORY) for x in state[2:]))
        hidden = self.hidden(torch.cat([inputs[::2], memory[::2]], -1).flatten(0, 1)).relu_()
        outputs = torch.addmm(self.output.bias[:, None], self.output.weight, hidden.T)
        after = tuple(x.detach().reshape(calls, -1) for x in (*context_state, *band_state))
        return outputs.view(OUTPUTS, -1, *chosen.shape), speech[..., 0], after

    def packed(self) -> NDArray[np.int16]:
        """Return the weights as NetworkWeights takes them."""

        def rows(layer: nn.Module) -> Tensor:
            if isinstance(layer, nn.LSTM):
                from_inputs, from_state, bias, more_bias = layer.parameters()
                return torch.cat([from_inputs.T, from_state.T, (bias + more_bias)[None]])
            weight, bias = layer.parameters()
            return torch.cat([weight.T, bias[None]])

        layers = [
            *map(rows, (self.frame_input, self.context_input, self.context_cell)),
            nn.functional.pad(rows(self.context_output), (0, BANDS - 1)),
            self.band_bias,
            *map(rows, (self.band_input, self.band_cell, self.hidden, self.output)),
        ]
        values = torch.cat([layer.flatten() for layer in layers]).detach() / WEIGHT_UNIT
        return values.round().clamp(-32767, 32767).numpy().astype(np.int16)

    def unpack(self, values: NDArray[np.int16]) -> None:
        """Take the weights that `packed` gave."""
        rest = torch.from_numpy(values.astype(np.float32)) * WEIGHT_UNIT

        def take(rows: int, columns: int) -> Tensor:
            nonlocal rest
            taken, rest = rest[: rows * columns], rest[rows * columns :]
            return taken.view(rows, columns)

        def fill(layer: nn.Module, padding: int = 0) -> None:
            *weights, bias = list(layer.parameters())[:3]
            for weight in weights:
                weight.copy_(take(weight.shape[1], len(bias) + padding)[:, : len(bias)].T)
            bias.copy_(take(1, len(bias) + padding)[0, : len(bias)])

        with torch.no_grad():
            for weight in self.parameters():
                weight.zero_()
            for layer in (self.frame_input, self.context_input, self.context_cell):
                fill(layer)
            fill(self.context_output, BANDS - 1)
            self.band_bias.copy_(take(UNITS, BANDS))
            for layer in (self.band_input, self.band_cell, self.hidden, self.output):
                fill(layer)

    def round_weights(self) -> None:
        """Make the weights exactly those that `packed` gives."""
        with torch.no_grad():
            for cell in (self.context_cell, self.band_cell):
                _, _, bias, more_bias = cell.parameters()
                bias += more_bias
                more_bias.zero_()
            for weight in self.parameters():
                weight.copy_((weight / WEIGHT_UNIT).round().clamp(-32767, 32767) * WEIGHT_UNIT)


def read_numbers(path: Path) -> NDArray[np.int16]:
    body = "".join(path.read_text().splitlines()[1:])
    return np.array(body.rstrip(",").split(","), np.int16)


def write_numbers(values: list[str], path: Path, what: str) -> None:
    """Write the body of a C++ array."""
    lines = (",".join(values[at : at + 32]) + "," for at in range(0, len(values), 32))
    path.write_text(f"// {what} Written by ./dev train.\n" + "\n".join(lines) + "\n")
