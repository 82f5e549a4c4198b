"""EEGNet's layers and training. Importing this module imports torch and skorch."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.fft import next_fast_len
from skorch import NeuralNet
from skorch.callbacks import Callback, EarlyStopping
from skorch.dataset import Dataset
from skorch.helper import predefined_split
from torch import nn
from torch.nn import functional

from .._core._messages import progress

Weights = dict[str, NDArray[Any]]
Examples = tuple[NDArray[np.float32], NDArray[np.intp]]

_POOLS = (4, 8)
_SEPARABLE_LENGTH = 16


class EEGNet(nn.Module):
    """The network of Lawhern et al. (2018), drawing only on its own random generator.

    The temporal and the spatial filters are both linear, so they commute, and the second batch
    normalisation undoes any gain or offset that the first applies. Filtering in space first
    therefore trains the same function, with ``depth`` signals to convolve for each temporal
    filter in place of one for every channel.
    """

    def __init__(
        self,
        *,
        n_channels: int,
        n_times: int,
        n_classes: int,
        n_filters: int,
        depth: int,
        kernel_length: int,
        dropout: float = 0.0,
        seed: int = 0,
    ) -> None:
        super().__init__()
        self.dropout, self.generator = dropout, torch.Generator().manual_seed(seed)
        n_maps = n_filters * depth
        self.temporal = self._draw(n_filters, 1, 1, kernel_length)
        self.temporal_norm = nn.BatchNorm2d(n_filters)
        self.spatial = self._draw(n_maps, n_channels)
        self.spatial_norm = nn.BatchNorm1d(n_maps)
        self.depthwise = self._draw(n_maps, 1, _SEPARABLE_LENGTH)
        self.pointwise = self._draw(n_maps, n_maps)
        self.separable_norm = nn.BatchNorm1d(n_maps)
        self.dense = self._draw(n_classes, n_maps * (n_times // (_POOLS[0] * _POOLS[1])))
        self.bias = nn.Parameter(torch.zeros(n_classes))
        self.constrain()

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        """Return the logits of rows of shape (n_rows, n_channels, n_times)."""
        x = (self.spatial @ x).unflatten(1, (len(self.temporal), -1))
        x = self.temporal_norm(_correlate(x, self.temporal[:, 0])).flatten(1, 2)
        x = self._pool(self.spatial_norm(x), _POOLS[0])
        x = self.pointwise @ _correlate(x, self.depthwise[:, 0])
        x = self._pool(self.separable_norm(x), _POOLS[1])
        return functional.linear(x.flatten(1), self.dense, self.bias)

    @torch.no_grad()
    def constrain(self) -> None:
        """Limit the norm of each spatial filter and of each class's weights."""
        self.spatial.renorm_(2, 0, 1.0)
        self.dense.renorm_(2, 0, 0.25)

    def _draw(self, *shape: int) -> nn.Parameter:
        return nn.Parameter(nn.init.xavier_uniform_(torch.empty(shape), generator=self.generator))

    def _pool(self, x: torch.Tensor, width: int) -> torch.Tensor:
        x = functional.avg_pool1d(functional.elu(x), width)
        if not self.training:
            return x
        kept = torch.rand(x.shape, generator=self.generator) >= self.dropout
        return x * kept / (1 - self.dropout)


def _correlate(x: torch.Tensor, kernels: torch.Tensor) -> torch.Tensor:
    """Do a depthwise convolution with "same" padding by FFT, which is faster on a CPU."""
    n_times, length = x.shape[-1], kernels.shape[-1]
    size = next_fast_len(n_times + length - 1, real=True)
    spectrum = torch.fft.rfft(x, size) * torch.fft.rfft(kernels.flip(-1), size)
    return torch.fft.irfft(spectrum, size)[..., length // 2 : length // 2 + n_times]


class _Supervisor(Callback):
    """Applies the constraints, keeps the best weights and moves the progress bar."""

    def __init__(self, passes: Iterator[int]) -> None:
        self.passes = passes
        self.best: Weights = {}

    def on_batch_end(self, net: NeuralNet, training: bool = False, **_: Any) -> None:
        if training:
            net.module_.constrain()

    def on_epoch_end(self, net: NeuralNet, **_: Any) -> None:
        next(self.passes)
        if net.history[-1, "valid_loss_best"]:
            self.best = {k: v.numpy().copy() for k, v in net.module_.state_dict().items()}


def train(
    network: EEGNet,
    training: Examples,
    validation: Examples,
    *,
    class_weights: NDArray[np.float64],
    learning_rate: float,
    batch_size: int,
    max_iter: int,
    patience: int,
) -> tuple[Weights, NDArray[np.float64], NDArray[np.float64]]:
    """Return the weights of the lowest validation loss, and both losses in every pass."""
    supervisor = _Supervisor(progress(range(max_iter), "EEGNetClassifier"))
    stopper = EarlyStopping(patience=patience, threshold=0)
    net = NeuralNet(
        network,
        criterion=nn.CrossEntropyLoss(torch.tensor(class_weights, dtype=torch.float32)),
        optimizer=torch.optim.Adam,
        lr=learning_rate,
        batch_size=batch_size,
        max_epochs=max_iter,
        train_split=predefined_split(Dataset(*validation)),
        iterator_train__shuffle=True,
        # A loader draws from the global generator unless given one, even if it does not shuffle.
        iterator_train__generator=network.generator,
        iterator_valid__generator=network.generator,
        callbacks=[supervisor, stopper],
        callbacks__print_log=None,
        verbose=0,
    ).initialize()
    net.notify("on_train_begin")
    # Unlike `fit`, this lets Ctrl-C through; early stopping raises the same exception.
    try:
        net.fit_loop(*training)
    except KeyboardInterrupt:
        if stopper.misses_ < patience:
            raise
    training_loss, validation_loss = np.array(net.history[:, ("train_loss", "valid_loss")]).T
    return supervisor.best, training_loss.copy(), validation_loss.copy()


@torch.no_grad()
def predict(network: EEGNet, weights: Weights, chunks: Iterator[Any]) -> NDArray[np.float64]:
    """Return the probabilities that the network gives with these weights."""
    network.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})
    network.eval()
    logits = torch.cat([network(torch.from_numpy(chunk)) for chunk in chunks])
    return logits.double().softmax(dim=1).numpy()
