"""A convolution along time alone, which sees how the sound at one pitch swells and dies away."""

from torch import Tensor, nn
from torch.nn import functional

_CHANGE_GAIN = 4
"""A kernel's departure from its mean over time is added to it this many times."""


class Envelope(nn.Conv2d):
    """Reads `reach` frames on each side, in (batch, channels, time, pitches), and halves time.

    A repeated note or a release changes the level far less than a loud pitch differs from a quiet
    one. So the part of each kernel that responds to change is amplified, and is learnt sooner.
    """

    def __init__(self, inputs: int, outputs: int, reach: int) -> None:
        super().__init__(inputs, outputs, (2 * reach + 1, 1), stride=(2, 1), padding=(reach, 0))

    def forward(self, x: Tensor) -> Tensor:
        change = self.weight - self.weight.mean(dim=2, keepdim=True)
        kernels = self.weight + _CHANGE_GAIN * change
        return functional.conv2d(x, kernels, self.bias, self.stride, self.padding)
