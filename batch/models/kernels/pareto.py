"""The scale of a generalised Pareto distribution whose xi is known."""

from batch.arrays import Floats
from batch.models.kernels.jit import kernel


@kernel
def gpd_scale_rows(excesses: Floats, xi: Floats, scales: Floats) -> None:
    """Fill `scales` with the root of the likelihood equation mean((1 + xi) x / (beta + xi x)) = 1.

    Rows are in descending order. The left side is convex and falls in beta, so Newton's method rises
    to the root from below. Where zero excesses leave no root, beta stays next to 0.
    """
    count = excesses.shape[1]
    for row in range(len(excesses)):
        shape, largest = xi[row], excesses[row, 0]
        beta = 1e-9 if shape >= 0 else largest * (1e-9 - shape)
        for _ in range(200):
            level = slope = 0.0
            for x in excesses[row]:
                weight = 1 / (beta + shape * x)
                level += x * weight
                slope += x * weight * weight
            # Aiming at the root of 1 / level, which is concave and nearly straight, takes far fewer steps.
            step = ((1 + shape) * level / count - 1) * level / slope
            if not step > 1e-13 * beta:
                break
            beta += step
        scales[row] = beta
