"""APEBench's side of the comparison, on its task `diff_burgers`. Each call writes one safetensors file."""

import argparse
import os
import time
from importlib.metadata import version
from typing import Any

import numpy as np
from safetensors.numpy import save_file

# APEBench's spelling of the networks whose sizes are our defaults.
NETWORKS = {"resnet": "Res;26;8;relu", "unet": "UNet;12;2;relu", "fno": "FNO;12;18;4;gelu"}
WARM_UP_SHARE = 0.2

Answer = tuple[dict[str, Any], dict[str, str]]


def scenario_with(steps: int, updates: int | None) -> Any:
    import apebench

    changes: dict[str, object] = {"test_temporal_horizon": steps}
    if updates:
        changes["optim_config"] = f"adam;{updates};warmup_cosine;0.0;1e-3;{round(WARM_UP_SHARE * updates)}"
    return apebench.scenarios.difficulty.Burgers(**changes)


def data(scenario: Any) -> Answer:
    """Both sets are [case, frame, field, x]."""
    arrays = {"train": scenario.get_train_data(), "test": scenario.get_test_data()}
    return arrays, {name: version(name) for name in ["apebench", "jax"]}


def train(scenario: Any, network: str, seed: int) -> Answer:
    """The clock covers compiling and training. It leaves out imports, the data and the test."""
    import exponax
    import jax

    trainer = scenario.get_trainer(train_config="one")
    for_weights, for_batches = jax.random.split(jax.random.PRNGKey(seed))
    untrained = scenario.get_network(NETWORKS[network], for_weights)
    jax.block_until_ready(trainer.trajectory_sub_stacker)

    start = time.perf_counter()
    trained, *_ = trainer(
        untrained, for_batches, record_loss_every=scenario.record_loss_every, spawn_tqdm=False
    )
    jax.block_until_ready(trained)
    seconds = time.perf_counter() - start

    roll = jax.vmap(exponax.rollout(trained, scenario.test_temporal_horizon))
    arrays = {
        "prediction": roll(scenario.get_test_data()[:, 0]),
        "nrmse": scenario.perform_tests(trained, remove_singleton_axis=True)["mean_nRMSE"][0],
    }
    return arrays, {
        "seconds": str(seconds),
        "parameters": str(scenario.get_parameter_count(NETWORKS[network])),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out")
    parser.add_argument("--threads", type=int, required=True)
    parser.add_argument("--steps", type=int, required=True, help="the length of a test run")
    parser.add_argument("--network", choices=NETWORKS, help="train this one (default: write the data)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--updates", type=int)
    flags = parser.parse_args()
    # XLA sizes its pool by the cores that it may use when it is imported, and has no other limit.
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: flags.threads])
    task = scenario_with(flags.steps, flags.updates)
    found, metadata = train(task, flags.network, flags.seed) if flags.network else data(task)
    save_file({name: np.ascontiguousarray(array) for name, array in found.items()}, flags.out, metadata)
