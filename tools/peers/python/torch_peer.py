"""Training and rollouts in PyTorch, eager and through `torch.compile`."""

from collections.abc import Callable
from functools import partial
from itertools import product

import torch
from torch import Tensor

from denseed import SYSTEMS, Weights, forward, forward_flops, initial_weights, learnable, window_loss
from job import Arrays, Job, Variant

# Below this many operations in a step, waking threads and calling oneDNN can cost more than they save.
SMALL_FLOPS = 3e8


class Step(torch.nn.Module):
    """One inference step. Weights are buffers, so that the compiler may fold and repack them."""

    def __init__(self, name: str, weights: Weights) -> None:
        super().__init__()
        self.system = SYSTEMS[name]
        self.names = {key: "w" + key.replace(".", "_") for key in weights}
        for key, attribute in self.names.items():
            self.register_buffer(attribute, weights[key])

    def forward(self, window: Tensor) -> tuple[Tensor, Tensor]:
        weights = {key: getattr(self, attribute) for key, attribute in self.names.items()}
        state = forward(self.system, weights, window, False)
        return state, torch.cat([window[:, self.system.fields :], state], 1)


def tensors(job: Job, channels_last: bool) -> tuple[Weights, Tensor]:
    """Copies of the job's weights, and its first window."""

    def laid_out(x: Tensor) -> Tensor:
        return x.contiguous(memory_format=torch.channels_last) if channels_last and x.ndim == 4 else x

    window = torch.cat([torch.tensor(job.initial)] * SYSTEMS[job.system].history, 1)
    # The compiler's cache depends on the order of the weights, which a file does not keep.
    names = initial_weights(SYSTEMS[job.system])
    return {name: laid_out(torch.tensor(job.weights[name])) for name in names}, laid_out(window)


def rollout(job: Job, channels_last: bool, wrap: Callable, piece: int) -> tuple[Callable, Callable]:
    weights, windows = tensors(job, channels_last)
    step, pieces = wrap(Step(job.system, weights).eval()), windows.split(piece)

    def frames(window: Tensor) -> Tensor:
        states = []
        for _ in range(job.steps):
            state, window = step(window)
            states.append(state)
        return torch.stack(states, 1)

    @torch.inference_mode()
    def run() -> list[Tensor]:
        return [frames(window) for window in pieces]

    return run, lambda: {"frames": torch.cat(run()).numpy()}


def training(job: Job, channels_last: bool, wrap: Callable) -> tuple[Callable, Callable]:
    weights, window = tensors(job, channels_last)
    trained = {name: w.requires_grad_() for name, w in learnable(weights).items()}
    optimizer = torch.optim.Adam(trained.values(), fused=True)
    loss_of = wrap(lambda w, x: window_loss(job.system, w, x, job.steps)[0])

    def update() -> Tensor:
        optimizer.zero_grad()
        loss = loss_of(weights, window)
        loss.backward()
        optimizer.step()
        return loss.detach()

    def outputs() -> Arrays:
        optimizer.state.clear()
        for name, w in weights.items():
            w.detach().copy_(torch.tensor(job.weights[name]))
        first = update()
        gradients = {f"gradient.{name}": w.grad.numpy().copy() for name, w in trained.items()}
        return {**gradients, "losses": torch.stack([first, update()]).numpy()}

    return update, outputs


def configure(threads: int, onednn: bool) -> None:
    torch.set_num_threads(threads)
    torch.set_flush_denormal(True)
    torch.backends.mkldnn.enabled = onednn


def is_small(job: Job) -> bool:
    return len(job.initial) * forward_flops(SYSTEMS[job.system]) < SMALL_FLOPS


def cache_sized(job: Job) -> int:
    """How many cases of a rollout keep a layer's activations near the cores."""
    fitting = max(2, int(SMALL_FLOPS / forward_flops(SYSTEMS[job.system])))
    return min(len(job.initial), 2 ** (fitting.bit_length() - 1))


def eager(job: Job) -> list[Variant]:
    system, cases, small = SYSTEMS[job.system], len(job.initial), is_small(job)
    variants = []
    for threads, onednn, channels_last, piece in product(
        {1, job.threads} if small else [job.threads],
        [True, False] if small else [True],
        [False, True] if system.dims == 2 else [False],
        {cases, cache_sized(job)} if job.task == "rollout" else [cases],
    ):
        build = partial(rollout, piece=piece) if job.task == "rollout" else training
        notes = [f"threads: {threads}"]
        notes += ["no oneDNN"] * (not onednn) + ["channels last"] * channels_last
        notes += [f"pieces of {piece}"] * (piece < cases)
        run, outputs = build(job, channels_last, lambda f: f)
        variants.append(Variant(", ".join(notes), run, outputs, partial(configure, threads, onednn)))
    return variants


def compiled(job: Job) -> list[Variant]:
    """Static shapes and a C++ wrapper; for rollouts also frozen weights and pieces that fit the cache."""
    torch.compiler.reset()
    frozen, channels_last = job.task == "rollout", SYSTEMS[job.system].dims == 2
    wrap = partial(torch.compile, fullgraph=True, dynamic=False, options={"cpp_wrapper": True})

    def prepare(onednn: bool) -> None:
        configure(job.threads, onednn)
        # Dynamo reads this before it sees the options.
        torch._inductor.config.freezing = frozen

    if frozen:
        piece = cache_sized(job)
        run, outputs = rollout(job, channels_last, wrap, piece)
        return [Variant(f"frozen, pieces of {piece}", run, outputs, partial(prepare, True))]
    run, outputs = training(job, channels_last, wrap)
    return [
        Variant("whole graph" + ", no oneDNN" * (not onednn), run, outputs, partial(prepare, onednn))
        for onednn in ([True, False] if is_small(job) else [True])
    ]
