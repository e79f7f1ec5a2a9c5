"""An LSTM, unrolled so that it converts to plain int8 operators."""

from typing import Any, ClassVar

from edge_ecg.errors import InputError
from training.architectures import Architecture, dense_head, joined
from training.fitting.training_loop import load_keras
from training.parts import Dropout, Width


class Lstm(Architecture, frozen=True, tag="lstm"):
    host_only: ClassVar[bool] = True

    units: Width = 100
    steps: Width = 1  #: the inputs, side by side, are cut into this many time steps
    dense: tuple[Width, ...] = ()
    dropout: Dropout = 0.0

    def layers(self, tensors: list[Any], classes: int) -> Any:
        layers = load_keras().layers
        x = joined(tensors)
        if x.shape[1] % self.steps:
            raise InputError(
                f"{x.shape[1]} input values do not make {self.steps} equal time steps. "
                "Change model.steps in the recipe."
            )
        x = layers.Reshape((self.steps, x.shape[1] // self.steps))(x)
        x = layers.LSTM(self.units, unroll=True, name="lstm")(x)
        x = layers.Dropout(self.dropout)(x) if self.dropout else x
        return dense_head(x, self.dense, self.dropout, classes)
