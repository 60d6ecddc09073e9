"""The likelihood families, and the rows of the scratch array that their kernels share."""

EWMA_NORMAL, EWMA_T, EWMA_GED, EWMA_MIXTURE, GARCH_NORMAL, GARCH_T, GPD, GEV = range(8)

# Each column of the scratch array is an observation. The first rows hold its scores, which are the
# derivatives of its log-likelihood by each parameter.
MAX_PARAMETERS = 5
TERM, RESIDUAL, VARIANCE, BY_MEAN, BY_VARIANCE, ROWS = range(MAX_PARAMETERS, MAX_PARAMETERS + 6)
LANES = 8  # columns are padded to whole vectors
