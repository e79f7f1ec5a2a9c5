"""Dense layers over all inputs."""

from typing import Any

from training.architectures import Architecture, dense_head, joined
from training.parts import Dropout, Width


class Dnn(Architecture, frozen=True, tag="dnn"):
    dense: tuple[Width, ...] = (32, 16)
    dropout: Dropout = 0.0

    def layers(self, tensors: list[Any], classes: int) -> Any:
        return dense_head(joined(tensors), self.dense, self.dropout, classes)
