"""The optimisers: a training loop for Keras models, and one for the core's perceptrons."""
