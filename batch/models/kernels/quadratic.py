"""The quadratic model of a log-likelihood: its curvature, and its best step within bounds."""

from batch.arrays import Floats
from batch.models.kernels.elementary import dot
from batch.models.kernels.jit import helper
from batch.models.kernels.lanes import LaneArray, Lanes, Mask, anywhere, where
from batch.models.kernels.layout import Slots


@helper
def start_curvature(
    slots: Slots, chosen: Mask, scores: LaneArray, bounds: Floats, curvature: LaneArray
) -> None:
    """The outer product of the scores (BHHH), with a ridge for parameters that are not identified."""
    for i in range(len(slots)):
        for j in range(i + 1):
            free = bounds[0, i] < bounds[1, i] and bounds[0, j] < bounds[1, j]
            product = dot(scores[i], scores[j], scores.shape[1]) if free else 0.0
            if i == j:
                product = product * 1.0001 + 1
            curvature[i, j] = where(chosen, product, curvature[i, j])
            curvature[j, i] = where(chosen, product, curvature[j, i])


@helper
def update_curvature(
    slots: Slots, chosen: Mask, curvature: LaneArray, step: LaneArray, fall: LaneArray, expected: LaneArray
) -> None:
    """BFGS, given the `fall` of the gradient over `step`. Powell's damping keeps it positive definite."""
    modelled = observed = 0.0
    for i in range(len(slots)):
        product = 0.0
        for j in range(len(slots)):
            product += curvature[i, j] * step[j]
        expected[i] = product
        modelled += step[i] * product
        observed += step[i] * fall[i]
    damped, trust = observed < 0.2 * modelled, 0.8 * modelled / (modelled - observed)
    observed = where(damped, 0.2 * modelled, observed)
    for i in range(len(slots)):
        fall[i] = where(damped, trust * fall[i] + (1 - trust) * expected[i], fall[i])
    for i in range(len(slots)):
        added, removed = fall[i] / observed, expected[i] / modelled
        for j in range(len(slots)):
            updated = curvature[i, j] + (added * fall[j] - removed * expected[j])
            curvature[i, j] = where(chosen & (modelled > 0), updated, curvature[i, j])


@helper
def bounded_step(
    slots: Slots,
    chosen: Mask,
    curvature: LaneArray,
    gradient: LaneArray,
    theta: LaneArray,
    bounds: Floats,
    step: LaneArray,
    system: LaneArray,
) -> None:
    """Walk towards the model's maximum. Hold each parameter that meets its bound, and aim again."""
    last = len(slots)  # the column of `system` that holds the move
    walking, held = chosen, 0  # `held` has one bit for each parameter
    for i in range(len(slots)):
        step[i] = where(chosen, 0.0, step[i])
        held |= where(theta[i] == where(gradient[i] > 0, bounds[1, i], bounds[0, i]), 1 << i, 0)
    for _ in range(len(slots)):
        _solve_free(slots, curvature, gradient, step, held, system)
        reach, blocking = 1.0, 0
        for i in range(len(slots)):
            move = system[i, last]
            room = where(move > 0, bounds[1, i], bounds[0, i]) - (theta[i] + step[i])
            blocks = (move != 0) & (abs(room) < reach * abs(move))
            reach, blocking = where(blocks, abs(room / move), reach), where(blocks, 1 << i, blocking)
        for i in range(len(slots)):
            step[i] = where(walking, step[i] + reach * system[i, last], step[i])
        walking &= blocking != 0
        if not anywhere(walking):
            return
        held |= blocking


@helper
def _solve_free(
    slots: Slots, curvature: LaneArray, gradient: LaneArray, step: LaneArray, held: Lanes, system: LaneArray
) -> None:
    """Put Newton's move from `step`, for the parameters not held, in the last column of `system`."""
    last = len(slots)
    for i in range(len(slots)):
        slope = gradient[i]
        for j in range(len(slots)):
            system[i, j] = curvature[i, j]
            slope -= curvature[i, j] * step[j]
        system[i, last] = slope
    for i in range(len(slots)):
        free = held >> i & 1 == 0
        if not anywhere(free):
            continue
        system[i, i] = 1 / system[i, i]
        for row in range(i + 1, len(slots)):
            factor = system[i, row] * system[i, i]
            for j in range(row, last + 1):
                system[row, j] = where(free, system[row, j] - factor * system[i, j], system[row, j])
    for i in range(len(slots) - 1, -1, -1):
        move = system[i, last]
        for j in range(i + 1, len(slots)):
            move -= system[i, j] * system[j, last]
        system[i, last] = where(held >> i & 1 == 0, move * system[i, i], 0.0)
