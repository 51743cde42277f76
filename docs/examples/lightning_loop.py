"""Trains a network under Lightning, so that it misses at most 10% of a rare class."""

import lightning
import torch
from torch.nn.functional import cross_entropy
from torch.utils.data import DataLoader, TensorDataset

import pmqs.torch

CAP = 0.1


class CappedNetwork(lightning.LightningModule):
    def __init__(self) -> None:
        super().__init__()
        self.network = torch.nn.Sequential(
            torch.nn.Linear(4, 16), torch.nn.ReLU(), torch.nn.Linear(16, 2)
        )

    def configure_optimizers(self) -> pmqs.torch.Optimizer:
        steps = int(self.trainer.estimated_stepping_batches)
        return pmqs.torch.Optimizer(self.parameters(), steps=steps)

    def training_step(self, batch: list[torch.Tensor]) -> torch.Tensor:
        features, classes = batch
        scores = self.network(features)
        rare = scores[classes == 1]
        return self.optimizers(use_pl_optimizer=False).lagrangian(
            cross_entropy(scores, classes),
            {"misses": rare.softmax(1)[:, 0].mean() - CAP},
            measured=(rare.argmax(1) == 0).float().mean() - CAP,
        )


torch.manual_seed(0)
inputs = torch.randn(8000, 4)
labels = (inputs[:, 0] + torch.randn(8000) > 1.8).long()

model = CappedNetwork()
trainer = lightning.Trainer(max_epochs=20, barebones=True)
trainer.fit(model, DataLoader(TensorDataset(inputs, labels), batch_size=100, shuffle=True))
missed = (model.network(inputs[labels == 1]).argmax(1) == 0).float().mean().item()
print(f"missed {missed:.3f}")
