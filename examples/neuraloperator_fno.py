"""neuraloperator's FNO as a contender. Run on a file of trajectories, it trains one and saves fno.pt."""

import sys

import numpy as np
import torch
from neuralop.models import FNO


def network(dims: int, fields: int) -> FNO:
    return FNO(n_modes=(32,) * dims, in_channels=fields, out_channels=fields, hidden_channels=16)


def load(system: dict) -> dict:
    model = network(system["dims"], len(system["fields"]))
    model.load_state_dict(torch.load("fno.pt"))
    return {"step": model.to("cuda" if torch.cuda.is_available() else "cpu"), "axes": "case,field,y,x"}


if __name__ == "__main__":
    runs = torch.from_numpy(np.load(sys.argv[1])).float()
    before, after = runs[:, :-1].flatten(0, 1), runs[:, 1:].flatten(0, 1)
    model = network(dims=runs.ndim - 3, fields=runs.shape[2])
    optimizer = torch.optim.Adam(model.parameters(), 3e-3)
    for batch in torch.randint(len(before), (2000, 32)):
        optimizer.zero_grad()
        (model(before[batch]) - after[batch]).square().mean().backward()
        optimizer.step()
    torch.save(
        {name: value for name, value in model.state_dict().items() if torch.is_tensor(value)}, "fno.pt"
    )
