"""How a likelihood is named to the kernels, and the rows of the scratch array that they share."""

# The codes of a recursion and a density, and the place of the density's first shape among the parameters.
Family = tuple[int, int, int]
# Block maxima and excesses have no variance to filter. These codes stand in the recursion's place.
GPD, GEV = -1, -2

# One item for each parameter. A tuple's length is part of its type, so the optimiser is compiled for each
# number of parameters that it meets, and loops of a known length compile to straight code.
Slots = tuple[int, ...]
LEAST_SLOTS = 5  # smaller families are padded to this, so that they share one compilation

# Each column of the scratch array is an observation. The first rows hold its scores, which are the
# derivatives of its log-likelihood by each parameter. The named rows follow, counted from the end.
NAMED_ROWS = 6
OBSERVED, TERM, RESIDUAL, VARIANCE, BY_MEAN, BY_VARIANCE = range(-NAMED_ROWS, 0)
