"""From an int8 TFLite model to the core's layer tables, without TensorFlow."""

from edge_ecg.network.model import Network, Tensor, load_network
from edge_ecg.network.weighted import KERNELS

__all__ = ["KERNELS", "Network", "Tensor", "load_network"]
