"""The graph policy's rounds, compiled, for acting. Training needs the same arithmetic in torch, in `graph`.

On networks this small torch spends most of its time between operations, so this is several times faster.
"""

import numpy as np
import torch

from noma_agents.closed_form import Model
from noma_agents.measures import LEAST_PRICE, MEASURES, measure_fading
from noma_env.arrays import Float32Array, FloatArray, IntArray
from noma_env.compiled import kernel, leaf
from noma_env.physics import fill_need_weights, sort_cell

LOG_RANGE = 14.0  # of a measure or of a bid, either way
LOG_UNIT = 3.0  # Logarithms are divided by this, so that the networks' inputs are near 1.
LOG_ALPHA_RANGE = (-20.0, 3.0)
LEAK = 0.1  # A hard limit at the budget would stop the gradient, so this share of a move past it is kept.
_TILE = 256  # cells whose activations stay in the fastest cache


def run_rounds(model: Model, long_term: Model | None, moves: list[list[Float32Array]], memory: int) -> FloatArray:
    """Return α for a float32 model. Each move is the weights and biases of its three layers, in order."""
    shape, cells = model.coupling.shape[:2], model.cells
    arrays = model.coupling.numpy(), model.noise.numpy(), model.growth.numpy()
    state = np.zeros((2 + memory, *shape), np.float32)  # ln α, ln bid, and the memory
    state[1] = -np.inf
    for layers in moves:
        alpha, bid = np.exp(state[:2])
        ratios = np.empty((MEASURES, *shape), np.float32)
        _fill_measures(cells.target, cells.member, cells.start, model.span, *arrays, alpha, bid, ratios)
        if long_term is not None:
            ratios = np.concatenate((ratios, measure_fading(model, long_term, torch.from_numpy(alpha)).numpy()))
        with np.errstate(divide="ignore"):
            _move(np.log(ratios, out=ratios).reshape(len(ratios), -1), state.reshape(len(state), -1), *layers)
    log_alpha = state[0].astype(np.float64)
    return np.exp(log_alpha - log_alpha.max(axis=1, keepdims=True))


@kernel
def _move(
    logs: Float32Array,
    state: Float32Array,
    first: Float32Array,
    first_bias: Float32Array,
    second: Float32Array,
    second_bias: Float32Array,
    last: Float32Array,
    last_bias: Float32Array,
) -> None:
    """Move `state` by the three layers' output. The last axis of it and of `logs` runs over all cells."""
    inputs, change = np.zeros((first.shape[1], _TILE), np.float32), np.empty((len(last), _TILE), np.float32)
    hidden = np.empty((2, len(first), _TILE), np.float32)
    limit, scale = np.float32(LOG_RANGE), np.float32(1 / LOG_UNIT)
    for begin in range(0, state.shape[1], _TILE):
        size = min(_TILE, state.shape[1] - begin)
        for k in range(len(inputs)):
            row = logs[k, begin:] if k < len(logs) else state[2 + k - len(logs), begin:]
            for c in range(size):
                inputs[k, c] = min(max(row[c], -limit), limit) * scale
        _layer(first, first_bias, np.float32(0), inputs, size, hidden[0])
        _layer(second, second_bias, np.float32(0), hidden[0], size, hidden[1])
        _layer(last, last_bias, np.float32(-np.inf), hidden[1], size, change)
        for c in range(size):
            moved = state[0, begin + c] + change[0, c]
            state[0, begin + c] = min(max(min(moved, LEAK * moved), LOG_ALPHA_RANGE[0]), LOG_ALPHA_RANGE[1])
            state[1, begin + c] = min(max(LOG_UNIT * inputs[0, c] + change[1, c], -limit), limit)
            for k in range(2, len(state)):
                state[k, begin + c] += change[k, c]


@leaf
def _layer(
    weight: Float32Array, bias: Float32Array, least: np.float32, values: Float32Array, size: int, out: Float32Array
) -> None:
    """Write max(weight @ values + bias, least). Taking two inputs at a time halves the traffic to `out`."""
    for j in range(len(weight)):
        for c in range(size):
            out[j, c] = bias[j]
        for i in range(0, weight.shape[1], 2):
            this, following = weight[j, i], weight[j, i + 1]
            for c in range(size):
                out[j, c] += this * values[i, c] + following * values[i + 1, c]
        for c in range(size):
            out[j, c] = max(out[j, c], least)


@kernel
def _fill_measures(
    target: FloatArray,
    member: IntArray,
    start: IntArray,
    span: float,
    coupling: Float32Array,
    noise: Float32Array,
    growth: Float32Array,
    alpha: Float32Array,
    bid: Float32Array,
    out: Float32Array,
) -> None:
    """Write what `measures.measure` returns."""
    draws, stations, users = coupling.shape
    queue, weight, worth = member.copy(), np.empty(users), np.empty(stations)
    floor: np.ndarray = np.empty(users, np.float32)
    cost = np.empty(users, np.float32)
    for n in range(draws):
        for u in range(users):
            floor[u] = noise[n, u]
        for b in range(stations):
            share = alpha[n, b]
            for u in range(users):
                floor[u] += share * coupling[n, b, u]
        for b in range(stations):
            first, end, share = start[b], start[b + 1], alpha[n, b]
            sort_cell(floor, queue, first, end)
            fill_need_weights(floor, target, queue, first, end, weight)
            need = need_noise = 0.0
            for k in range(first, end):
                u = queue[k]
                weight[u] = min(max(weight[u], 1 / span), span)
                need, need_noise = need + weight[u] * floor[u], need_noise + weight[u] * noise[n, u]
            last = queue[end - 1]
            head, spare = floor[last], max(share - need, 0.0)
            worth[b] = (need + spare) / (growth[b] * head + spare)
            unit_cost = max(worth[b], bid[n, b]) / (need + spare)
            for k in range(first, end):
                cost[queue[k]] = unit_cost * weight[queue[k]]
            cost[last] += unit_cost * spare / head
            out[2, n, b], out[3, n, b], out[4, n, b], out[5, n, b] = share, growth[b], need / share, head / share
            out[6, n, b], out[7, n, b] = need_noise / need, noise[n, last] / head
        for b in range(stations):
            loss = np.float32(0)
            for u in range(users):
                loss += cost[u] * coupling[n, b, u]
            out[0, n, b] = alpha[n, b] * loss + LEAST_PRICE
            out[1, n, b] = out[0, n, b] / (worth[b] + LEAST_PRICE)
