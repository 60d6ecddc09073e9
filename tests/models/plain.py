"""The models written out slowly with scipy.stats, as the tests' independent reference."""

import numpy as np
from scipy import integrate, optimize, stats


def ewma_sigmas(returns, mu, decay):
    """Each day's sigma, and the next day's."""
    variances = [np.var(returns)]
    for value in returns:
        variances.append(decay * variances[-1] + (1 - decay) * (value - mu) ** 2)
    return np.sqrt(variances)


def garch_sigmas(returns, mu, omega, alpha, beta):
    squares = (returns - mu) ** 2
    variances = [omega + (alpha + beta) * squares.mean()]
    for square in squares:
        variances.append(omega + alpha * square + beta * variances[-1])
    return np.sqrt(variances)


class Mixture:
    def __init__(self, p, mu1, sigma1):
        self.p, self.mu1, self.sigma1 = p, mu1, sigma1

    def _mix(self, function, z):
        return self.p * function(z, self.mu1, self.sigma1) + (1 - self.p) * function(z)

    def pdf(self, z):
        return self._mix(stats.norm.pdf, z)

    def ppf(self, tail):
        return optimize.brentq(lambda z: self._mix(stats.norm.cdf, z) - tail, -50, 50, xtol=1e-13)


def shocks(distribution, fitted):
    if distribution == "t":
        return stats.t(fitted["nu"], scale=np.sqrt(1 - 2 / fitted["nu"]))
    if distribution == "ged":
        return stats.gennorm(fitted["nu"], scale=1 / stats.gennorm.std(fitted["nu"]))
    return (
        Mixture(fitted["p"], fitted["mu1"], fitted["sigma1"]) if distribution == "mixture" else stats.norm()
    )


def sigmas(returns, fitted):
    if "lambda" in fitted:
        return ewma_sigmas(returns, fitted.get("mu", 0), fitted["lambda"])
    return garch_sigmas(returns, *(fitted[name] for name in ("mu", "omega", "alpha", "beta")))


def log_likelihood(returns, distribution, fitted):
    sigma = sigmas(returns, fitted)[:-1]
    return np.log(shocks(distribution, fitted).pdf((returns - fitted.get("mu", 0)) / sigma) / sigma).sum()


def volatility_risk(returns, distribution, fitted, level):
    """VaR and ES of the next day."""
    shock, sigma, mu = shocks(distribution, fitted), sigmas(returns, fitted)[-1], fitted.get("mu", 0)
    quantile = shock.ppf(1 - level)
    mean = integrate.quad(lambda z: z * shock.pdf(z), -np.inf, quantile)[0] / (1 - level)
    return -mu - sigma * quantile, -mu - sigma * mean


def risk_from_quantiles(beyond, level):
    """VaR and ES of a loss whose quantile, for the tail probability a, is `beyond(a)`."""
    return beyond(1 - level), integrate.quad(beyond, 0, 1 - level)[0] / (1 - level)


def pareto_risk(threshold, xi, beta, share, level):
    """A `share` of the losses lies above the threshold, where they follow a GPD."""
    return risk_from_quantiles(lambda tail: threshold + stats.genpareto.isf(tail / share, xi, 0, beta), level)


def peaks(losses, count):
    """The threshold and the excesses over it."""
    top = np.sort(losses)[-count - 1 :]
    return top[0], top[1:] - top[0]


def records(values, k):
    so_far = [sorted(values[:end])[-k] for end in range(k, len(values) + 1)]
    return sorted(set(so_far))


def berred(values, orders):
    found = [(records(values, k), k) for k in orders]
    terms = [np.log((u[-1] - u[-1 - k]) / (u[-1 - k] - u[-1 - 2 * k])) for u, k in found if len(u) > 2 * k]
    return np.mean(terms)
