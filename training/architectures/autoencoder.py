"""A stacked autoencoder: each layer first learns to reconstruct its own input, without labels."""

from typing import Annotated, Any

import numpy as np
from msgspec import Meta

from training.architectures import Architecture, TrainingSet, dense_head, joined
from training.fitting.training_loop import Fit, load_keras, predict, seed_model, train_model
from training.parts import Count, Dropout, Width


class Autoencoder(Architecture, frozen=True, tag="autoencoder"):
    dense: Annotated[tuple[Width, ...], Meta(min_length=1)] = (128, 64)
    dropout: Dropout = 0.1
    pretrain_epochs: Count = 2  #: for each layer

    def layers(self, tensors: list[Any], classes: int) -> Any:
        return dense_head(joined(tensors), self.dense, self.dropout, classes)

    def pretrain(self, model: Any, training_set: TrainingSet) -> None:
        keras = load_keras()
        batch, rate = training_set.fit.batch, training_set.fit.learning_rate
        fit = Fit(epochs=self.pretrain_epochs, batch=batch, learning_rate=rate)
        x, evenly = training_set.flat(), np.ones(len(training_set.weights))
        for k in range(len(self.dense)):
            visible = keras.Input(x.shape[1:])
            encoder = keras.layers.Dense(self.dense[k], activation="relu")
            code = encoder(visible)
            decoded = keras.layers.Dense(x.shape[1])(keras.layers.Dropout(self.dropout)(code))
            pair, title = keras.Model(visible, decoded), f"Pre-training layer {k + 1}"
            seed_model(pair, training_set.seed + k + 1)
            train_model(
                pair, [x], x, evenly, fit, loss="squared", seed=training_set.seed, title=title
            )
            model.get_layer(f"hidden_{k}").set_weights(encoder.get_weights())
            x = predict(keras.Model(visible, code), [x])
