"""The quadratic model of a log-likelihood: its curvature, and its best step within bounds.

Every family is padded to MAX_PARAMETERS, since loops of a known length compile to straight code.
"""

from batch.arrays import Floats
from batch.models.kernels.elementary import dot
from batch.models.kernels.jit import helper
from batch.models.kernels.layout import MAX_PARAMETERS

_MOVE = MAX_PARAMETERS  # the last column of the linear system


@helper
def start_curvature(scores: Floats, size: int, bounds: Floats, curvature: Floats) -> None:
    """The outer product of the scores (BHHH), with a ridge for parameters that are not identified."""
    for i in range(MAX_PARAMETERS):
        for j in range(i + 1):
            free = bounds[0, i] < bounds[1, i] and bounds[0, j] < bounds[1, j]
            curvature[i, j] = curvature[j, i] = dot(scores[i], scores[j], size) if free else 0.0
        curvature[i, i] = curvature[i, i] * 1.0001 + 1


@helper
def update_curvature(curvature: Floats, step: Floats, fall: Floats, expected: Floats) -> None:
    """BFGS, given the `fall` of the gradient over `step`. Powell's damping keeps it positive definite."""
    modelled = observed = 0.0
    for i in range(MAX_PARAMETERS):
        product = 0.0
        for j in range(MAX_PARAMETERS):
            product += curvature[i, j] * step[j]
        expected[i] = product
        modelled += step[i] * product
        observed += step[i] * fall[i]
    if not modelled > 0:
        return
    if observed < 0.2 * modelled:
        trust = 0.8 * modelled / (modelled - observed)
        observed = 0.2 * modelled
        for i in range(MAX_PARAMETERS):
            fall[i] = trust * fall[i] + (1 - trust) * expected[i]
    for i in range(MAX_PARAMETERS):
        added, removed = fall[i] / observed, expected[i] / modelled
        for j in range(MAX_PARAMETERS):
            curvature[i, j] += added * fall[j] - removed * expected[j]


@helper
def bounded_step(
    curvature: Floats, gradient: Floats, theta: Floats, bounds: Floats, step: Floats, system: Floats
) -> None:
    """Walk towards the model's maximum. Hold each parameter that meets its bound, and aim again."""
    held = 0  # one bit for each parameter
    for i in range(MAX_PARAMETERS):
        step[i] = 0.0
        if theta[i] == bounds[1 if gradient[i] > 0 else 0, i]:
            held |= 1 << i
    for _ in range(MAX_PARAMETERS):
        _solve_free(curvature, gradient, step, held, system)
        reach, blocking = 1.0, -1
        for i in range(MAX_PARAMETERS):
            move = system[i, _MOVE]
            room = bounds[1 if move > 0 else 0, i] - (theta[i] + step[i])
            if move != 0 and abs(room) < reach * abs(move):
                reach, blocking = abs(room / move), i
        for i in range(MAX_PARAMETERS):
            step[i] += reach * system[i, _MOVE]
        if blocking < 0:
            return
        held |= 1 << blocking


@helper
def _solve_free(curvature: Floats, gradient: Floats, step: Floats, held: int, system: Floats) -> None:
    """Put Newton's move from `step`, for the parameters not held, in the last column of `system`."""
    for i in range(MAX_PARAMETERS):
        slope = gradient[i]
        for j in range(MAX_PARAMETERS):
            system[i, j] = curvature[i, j]
            slope -= curvature[i, j] * step[j]
        system[i, _MOVE] = 0.0 if held >> i & 1 else slope
    for i in range(MAX_PARAMETERS):
        if not held >> i & 1:
            system[i, i] = 1 / system[i, i]
            for row in range(i + 1, MAX_PARAMETERS):
                factor = system[i, row] * system[i, i]
                for j in range(row, _MOVE + 1):
                    system[row, j] -= factor * system[i, j]
    for i in range(MAX_PARAMETERS - 1, -1, -1):
        move = system[i, _MOVE]
        for j in range(i + 1, MAX_PARAMETERS):
            move -= system[i, j] * system[j, _MOVE]
        system[i, _MOVE] = 0.0 if held >> i & 1 else move * system[i, i]
