"""Minibatch Adam in single precision on one core, with the whole loop compiled by XLA. peers.py times it.

A point is a list of layers, each a matrix of weights and a vector of shifts. The objective is the mean loss plus
`decay` times the squares of all weights. budgets.py writes the same models for dcmc.
"""

import os

import numpy as np

# XLA ignores OMP_NUM_THREADS. The threads that it starts inherit this.
os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

import jax  # noqa: E402
import jax.numpy as jnp  # noqa: E402

STEPS = 20_000
BATCH_ROWS = 256
# On concrete the best is 0.01, 0.03 or 0.1, and 0.001 would only lengthen the budget.
LEARNING_RATES = (0.003, 0.01, 0.03, 0.1)
# Kingma and Ba's defaults.
BETA1, BETA2, EPSILON = 0.9, 0.999, 1e-8


def affine(layer, x):
    weights, shifts = layer
    return x @ weights + shifts


def difference_of_maxima(layers, x):
    up, down = (jnp.max(affine(layer, x), axis=1, keepdims=True) for layer in layers)
    return up - down


def relu_network(layers, x):
    for layer in layers[:-1]:
        x = jax.nn.relu(affine(layer, x))
    return affine(layers[-1], x)


def maxout_network(layers, x):
    one, other, last = layers
    return affine(last, jnp.maximum(affine(one, x), affine(other, x)))


def skip_network(layers, x, slope):
    first, second, last = layers
    hidden = jax.nn.leaky_relu(affine(first, x), slope)
    return affine(last, hidden + jax.nn.leaky_relu(affine(second, hidden), slope))


def mixture_of_experts(layers, x):
    gate, experts = layers
    return jnp.sum(jax.nn.softmax(affine(gate, x)) * affine(experts, x), axis=1, keepdims=True)


PREDICTIONS = {
    "pieces": difference_of_maxima,
    "relu": relu_network,
    "maxout": maxout_network,
    "skip": skip_network,
    "experts": mixture_of_experts,
}


def losses(psi, y):
    """The squared error of one output, or the softmax loss of several, whose classes count from 0."""
    if psi.shape[1] == 1:
        return (psi[:, 0] - y) ** 2
    return jax.nn.logsumexp(psi, axis=1) - jnp.sum(psi * jax.nn.one_hot(jnp.int32(y), psi.shape[1]), axis=1)


def draw_layer(draw, inputs, outputs):
    """LeCun's initialisation."""
    return np.float32(draw.normal(0, inputs**-0.5, (inputs, outputs))), np.zeros(outputs, np.float32)


def schedule(rate):
    """Each step's length: a cosine decay to 0, times the correction of both moments' bias."""
    count = np.arange(1, STEPS + 1)
    return np.float32(rate * np.cos(np.pi / 2 * count / STEPS) ** 2 * np.sqrt(1 - BETA2**count) / (1 - BETA1**count))


def prepare(x, y, form, shapes, decay, **constants):
    """Draws and compiles. The work that is left runs each learning rate, and returns the lowest objective."""
    table = jnp.asarray(np.c_[x, y], jnp.float32)

    def objective(layers, rows):
        psi = PREDICTIONS[form](layers, rows[:, :-1], **constants)
        return jnp.mean(losses(psi, rows[:, -1])) + decay * sum(jnp.sum(weights**2) for weights, _ in layers)

    def train(layers, lengths, batches):
        def advance(k, state):
            layers, mean, square = state
            gradient = jax.grad(objective)(layers, table.at[batches[k]].get(mode="promise_in_bounds"))
            mean = jax.tree.map(lambda old, new: BETA1 * old + (1 - BETA1) * new, mean, gradient)
            square = jax.tree.map(lambda old, new: BETA2 * old + (1 - BETA2) * new**2, square, gradient)
            layers = jax.tree.map(lambda w, m, s: w - lengths[k] * m / (jnp.sqrt(s) + EPSILON), layers, mean, square)
            return layers, mean, square

        at_rest = jax.tree.map(jnp.zeros_like, layers)
        layers, _, _ = jax.lax.fori_loop(0, STEPS, advance, (layers, at_rest, at_rest))
        return objective(layers, table)

    draw = np.random.default_rng(0)
    batches = jnp.asarray(draw.integers(len(y), size=(STEPS, BATCH_ROWS), dtype=np.int32))
    runs = [([draw_layer(draw, *shape) for shape in shapes], schedule(rate), batches) for rate in LEARNING_RATES]
    compiled = jax.jit(train).lower(*runs[0]).compile()
    return lambda: np.nanmin([compiled(*run) for run in runs])
