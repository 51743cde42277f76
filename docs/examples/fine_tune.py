"""Fine-tunes a pretrained ResNet-18 on Fashion-MNIST, with a cap on each kind of garment's error.

It needs the package timm, and Debian's dataset-fashion-mnist or a folder with the same files. It
takes about ten minutes on one core.
"""

import gzip
import sys
from pathlib import Path

import numpy as np
import torch
from torch.nn.functional import cross_entropy, one_hot

import pmqs
from pmqs.torch import ModuleProblem


def fine_tune(
    model: torch.nn.Module,
    inputs: torch.Tensor,
    labels: torch.Tensor,
    groups: torch.Tensor,
    limit: float,
    passes: float,
) -> pmqs.Result:
    """Trains the model so that it errs on at most the share `limit` of each group's rows."""
    members = one_hot(groups).float()
    members /= members.mean(0)  # so that a mean over all rows is a mean over the group's

    def loss(scores: torch.Tensor, rows: torch.Tensor) -> torch.Tensor:
        return cross_entropy(scores, labels[rows], reduction="none")

    def excess_errors(scores: torch.Tensor, rows: torch.Tensor) -> torch.Tensor:
        """A column for each group, with the real errors' values and a smooth surrogate's slopes."""
        wrong = (scores.argmax(1) != labels[rows]).to(scores.dtype)
        doubt = 1 - torch.exp(-loss(scores, rows))
        errors = wrong + doubt - doubt.detach()
        return members[rows] * (errors[:, None] - limit)

    problem = ModuleProblem(model.train(), inputs, loss, {"error of group": excess_errors})
    result = pmqs.solve(problem=problem, stop={"passes": passes})
    problem.load(result.x)
    return result


def read(folder: Path, part: str, count: int) -> tuple[torch.Tensor, torch.Tensor]:
    def numbers(name: str, header: int) -> torch.Tensor:
        content = gzip.decompress((folder / f"{part}-{name}-ubyte.gz").read_bytes())
        return torch.tensor(np.frombuffer(content, np.uint8, offset=header))

    images = numbers("images-idx3", 16).reshape(-1, 1, 28, 28)[:count]
    return (images / 255 - 0.29) / 0.35, numbers("labels-idx1", 8)[:count].long()


def main() -> None:
    import timm

    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "/usr/share/datasets/fashion-mnist")
    images, labels = read(folder, "train", 10_000)
    test_images, test_labels = read(folder, "t10k", 10_000)

    torch.manual_seed(0)
    model = timm.create_model("resnet18.a1_in1k", pretrained=True, num_classes=10, in_chans=1)
    # The head and the BatchNorm layers are trained, and the convolutions stay as they are.
    for part in model.modules():
        if isinstance(part, torch.nn.Conv2d):
            part.requires_grad_(False)

    result = fine_tune(model, images, labels, groups=labels, limit=0.2, passes=10)
    print(result.message)
    for name, x, y in (("training", images, labels), ("test", test_images, test_labels)):
        with torch.no_grad():
            wrong = (torch.cat([model(part) for part in x.split(500)]).argmax(1) != y).float()
        worst = max(wrong[y == kind].mean() for kind in range(10))
        print(f"{name}: error {wrong.mean():.3f}, and in the worst group {worst:.3f}")


if __name__ == "__main__":
    main()
