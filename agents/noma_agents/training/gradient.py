"""The learner of the recipes that descend a loss of their own, with no environment."""

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

_WARM_UP = 50  # updates


class GradientLearner:
    """Descends a loss with Adam. The learning rate warms up, and then falls linearly to 0 over the whole run."""

    learning_rate: float

    def __init__(self, weights: nn.Module) -> None:
        self.weights = weights
        adam = torch.optim.Adam(weights.parameters(), betas=(0.9, 0.99), fused=True)
        self.optimizers: list[torch.optim.Optimizer] = [adam]

    def learn(self, first: int, end: int, total: int, seed: int) -> None:
        rng, (optimizer,) = np.random.default_rng(seed), self.optimizers
        for update in range(first, end):
            done = update / total
            optimizer.param_groups[0]["lr"] = self.learning_rate * min(1, (update + 1) / _WARM_UP) * (1 - done)
            optimizer.zero_grad()
            self._loss(update, done, rng).backward()
            # A network on the very edge of feasibility has an unbounded gradient.
            if nn.utils.clip_grad_norm_(self.weights.parameters(), 1.0, foreach=True).isfinite():
                optimizer.step()

    def _loss(self, update: int, done: float, rng: Generator) -> Tensor:
        """Return an update's loss on fresh draws. `done` is the share of the run that comes before it."""
        raise NotImplementedError
