"""1D convolutions over the first input. The other inputs join before the dense layers."""

from typing import Any

from edge_ecg.errors import InputError
from training.architectures import Architecture, dense_head, joined
from training.fitting.training_loop import load_keras
from training.parts import Dropout, Width


class Cnn(Architecture, frozen=True, tag="cnn"):
    filters: tuple[Width, ...] = (8, 12)
    kernels: tuple[Width, ...] = (6, 5)
    strides: tuple[Width, ...] = (2, 2)
    dense: tuple[Width, ...] = (16,)
    dropout: Dropout = 0.0  #: after each dense layer
    conv_dropout: Dropout = 0.0  #: after the last convolution

    def __post_init__(self) -> None:
        if not len(self.filters) == len(self.kernels) == len(self.strides) > 0:
            raise ValueError("filters, kernels and strides need one entry for each convolution")

    def layers(self, tensors: list[Any], classes: int) -> Any:
        layers = load_keras().layers
        x, *others = tensors
        if len(x.shape) == 2:
            x = layers.Reshape((x.shape[1], 1))(x)
        shapes = zip(self.filters, self.kernels, self.strides, strict=True)
        for k, (filters, kernel, stride) in enumerate(shapes):
            if kernel > x.shape[1]:
                raise InputError(
                    f"Convolution {k + 1} has a kernel of {kernel}, but only {x.shape[1]} steps "
                    "reach it. Shorten model.kernels or model.strides in the recipe."
                )
            # In int8, joined tensors share one range. ReLU6 keeps it that of the scaled features.
            activation = "relu6" if others and k == len(self.filters) - 1 else "relu"
            x = layers.Conv1D(filters, kernel, stride, activation=activation, name=f"conv_{k}")(x)
        x = layers.Dropout(self.conv_dropout)(x) if self.conv_dropout else x
        return dense_head(joined([x, *others]), self.dense, self.dropout, classes)
