"""Maximum likelihood within bounds: quasi-Newton climbs from several starts.

Each lane climbs for a row of its own, and takes the next start or the next row as soon as its climb ends.
"""

import math

from batch.arrays import Floats, Ints
from batch.models.kernels.jit import helper, kernel
from batch.models.kernels.lanes import (
    LANES,
    LaneArray,
    Lanes,
    Mask,
    anywhere,
    as_lanes,
    only,
    repeated,
    where,
)
from batch.models.kernels.layout import OBSERVED, Family, Slots
from batch.models.kernels.likelihood import log_likelihood
from batch.models.kernels.quadratic import bounded_step, start_curvature, update_curvature

# The rows of the `vectors` scratch array, which have an item for each parameter.
VECTORS = 8
_THETA, _GRADIENT, _TRIAL, _TRIAL_GRADIENT, _STEP, _TAKEN, _FALL, _EXPECTED = range(VECTORS)
_MAX_STEPS, _MAX_CUTS = 200, 25

# The log-likelihood at theta, the gain that the step promises, the share of the step that is being tried,
# the number of steps taken, and the number of times that this one was cut.
Progress = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]


@kernel
def maximise_rows(
    family: Family,
    slots: Slots,
    rows: Floats,
    starts: Floats,
    bounds: Floats,
    work: Floats,
    vectors: Floats,
    matrices: Floats,
    places: Ints,
    thetas: Floats,
    likelihoods: Floats,
) -> None:
    """Raise `likelihoods` from minus infinity to each row's best maximum, and fill `thetas`.

    `starts` is (D, S, K). A NaN in one stands for that parameter's value at the best maximum so far.
    `places` holds each lane's row, and the number of its climbs that have begun.
    """
    for lane in range(LANES):
        places[lane, 0], places[lane, 1] = lane, 0
    waiting = LANES  # the first row that no lane has taken
    ended = busy = repeated(True)
    height = gain = length = steps = cuts = best = repeated(0.0)
    while True:
        for lane in range(LANES):
            if not ended[lane]:
                continue
            row, begun = places[lane, 0], places[lane, 1]
            # The margin keeps rounding from choosing between two climbs of one hill.
            if begun and height[lane] > likelihoods[row] + 1e-6:
                likelihoods[row] = height[lane]
                for i in range(len(slots)):
                    thetas[row, i] = vectors[_THETA, i, lane]
            if begun == starts.shape[1]:
                row, begun, waiting = waiting, 0, waiting + 1
            places[lane, 0], places[lane, 1] = row, begun + 1
            if row >= len(rows):
                busy &= ~only(lane)
                continue
            if not begun:
                for t in range(rows.shape[1]):
                    work[OBSERVED, t, lane] = rows[row, t]
            for i in range(len(slots)):
                start = starts[row, begun, i]
                vectors[_TRIAL, i, lane] = thetas[row, i] if math.isnan(start) else start
            best = where(only(lane), likelihoods[row], best)
        if not anywhere(busy):
            return
        scratch = as_lanes(work), as_lanes(vectors), as_lanes(matrices)
        progress = height, gain, length, steps, cuts
        ended, progress = _advance(family, slots, bounds, busy, ended, best, progress, scratch)
        height, gain, length, steps, cuts = progress


@helper
def _advance(
    family: Family,
    slots: Slots,
    bounds: Floats,
    busy: Mask,
    fresh: Mask,
    best: Lanes,
    progress: Progress,
    scratch: tuple[LaneArray, LaneArray, LaneArray],
) -> tuple[Mask, Progress]:
    """Try one point in each lane, choose the next, and say which climbs have ended.

    A `fresh` climb tries its start. The others move to their trial if it delivers some of the promised gain,
    and otherwise cut the step short.
    """
    height, gain, length, steps, cuts = progress
    work, vectors, matrices = scratch
    theta, gradient, step = vectors[_THETA], vectors[_GRADIENT], vectors[_STEP]
    trial, trial_gradient = vectors[_TRIAL], vectors[_TRIAL_GRADIENT]
    taken, fall, curvature = vectors[_TAKEN], vectors[_FALL], matrices[0]

    for i in range(len(slots)):
        trial[i] = _clip(trial[i], bounds[0, i], bounds[1, i])
    reached = log_likelihood(family, trial, bounds, trial_gradient, work)
    height = where(fresh, -math.inf, height)
    rise, promised = reached - height, length * gain
    delivered = fresh | (rise >= 1e-4 * promised)
    moved = busy & delivered & (reached > height)

    height = where(moved, reached, height)
    for i in range(len(slots)):
        taken[i], fall[i] = trial[i] - theta[i], gradient[i] - trial_gradient[i]
        theta[i], gradient[i] = where(moved, trial[i], theta[i]), where(moved, trial_gradient[i], gradient[i])
    update_curvature(slots, moved, curvature, taken, fall, vectors[_EXPECTED])
    if anywhere(fresh & moved):
        start_curvature(slots, fresh, work, bounds, curvature)

    bounded_step(slots, moved, curvature, gradient, theta, bounds, step, matrices[1])
    shorter = length * _clip(0.5 * promised / (promised - rise), 0.2, 0.5)  # the top of the parabola
    gain, length = 0.0, where(moved, 1.0, shorter)
    for i in range(len(slots)):
        gain += gradient[i] * step[i]
        trial[i] = theta[i] + length * step[i]

    steps, cuts = where(fresh, 0.0, where(moved, steps + 1, steps)), where(moved, 0.0, cuts + 1)
    climbing = moved & (gain > _enough(best - height)) & (steps < _MAX_STEPS)
    searching = ~delivered & (cuts < _MAX_CUTS)
    return busy & ~climbing & ~searching, (height, gain, length, steps, cuts)


@helper
def _enough(behind: Lanes) -> Lanes:
    """The promised gain at which a climb ends. Only one that leads the others needs every digit."""
    return where(behind < 0, 1e-9, _clip(0.005 * behind, 0.002, 0.05))


@helper
def _clip(value: Lanes, low: float, high: float) -> Lanes:
    """Hold a value within bounds, and put it on a bound that it misses only by rounding."""
    return where(value > low + 1e-13, where(value > high - 1e-13, high, value), low)
