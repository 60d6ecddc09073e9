"""The papers' figures that need no simulation."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from batch.models import estimators as e
from benchmarks.validation import market
from benchmarks.validation.checks import Check, as_printed, near, relative, table

# Mentel and Brożyna, Table 1: lambda under GED, normal and Student's t shocks.
DISTRIBUTIONS = ("ged", "normal", "t")
LAMBDAS = {
    "ASSECOPOL": (1.002090, 0.954389, 0.944217),
    "HANDLOWY": (0.948311, 0.954373, 0.946680),
    "BOGDANKA": (1.001220, 1.002350, 0.963477),
    "BORYSZEW": (0.994859, 0.990841, 0.782848),
    "BRE": (0.922980, 0.914552, 0.927885),
    "GTC": (0.967670, 0.978482, 0.963360),
    "JSW": (0.925009, 0.927996, 0.919487),
    "KERNEL": (1.004840, 0.965543, 0.944696),
    "KGHM": (0.940196, 1.001530, 0.939152),
    "LOTOS": (0.956758, 0.955977, 0.957096),
    "PEKAO": (0.944258, 0.944536, 0.945461),
    "PGE": (0.923163, 0.926529, 0.920565),
    "PGNIG": (0.944867, 0.935948, 0.945786),
    "PKNORLEN": (0.955564, 0.954468, 0.954791),
    "PKOBP": (0.940204, 0.937841, 0.940392),
    "PZU": (0.955083, 0.951695, 0.958898),
    "SYNTHOS": (0.957255, 0.938880, 0.959520),
    "TAURONPE": (0.914141, 0.935243, 0.885797),
    "TPSA": (0.986180, 1.001980, 0.980830),
    "TVN": (0.952498, 0.938435, 0.961627),
}
LAMBDA_TOLERANCE = 0.01
FREE_GED_SHAPE = 0.3  # the paper puts no floor under the shape, and Boryszew's lies below our default one


class Lambda(NamedTuple):
    share: str
    distribution: str
    published: float
    ours: float
    gain: float  # our log-likelihood, less the best that the paper's lambda allows

    @property
    def gap(self) -> float:
        return abs(self.ours - self.published)


def fit_lambdas(folder: Path, least_ged_shape: float | None = FREE_GED_SHAPE) -> list[Lambda]:
    """One fit to each share's prices of 2010-2012, as in the paper."""
    found = []
    for share, row in LAMBDAS.items():
        returns = market.log_returns(market.share_closes(folder, share)["2010":"2012"])
        for distribution, published in zip(DISTRIBUTIONS, row, strict=True):
            nu_min = least_ged_shape if distribution == "ged" else None
            ours = e.fit_ewma(returns, distribution, nu_min=nu_min)
            theirs = e.fit_ewma(returns, distribution, bounds=(min(published, 1),) * 2, nu_min=nu_min)
            gain = ours.log_likelihood - theirs.log_likelihood
            found.append(Lambda(share, distribution, published, ours.parameters["lambda"], gain))
    return found


def mentel(lambdas: list[Lambda]) -> list[Check]:
    gaps = np.array([one.gap for one in lambdas])
    close, median = int((gaps <= LAMBDA_TOLERANCE).sum()), float(np.median(gaps))
    return [
        Check(f"Lambdas within {LAMBDA_TOLERANCE} of the paper's", "", f"{close} of 60", "≥ 55", close >= 55),
        Check("Median gap", "", f"{median:.4f}", "rounds to ≤ 0.001", round(median, 3) <= 0.001),
        *(
            near(f"PKO BP, {one.distribution}", f"{one.published:.6f}", one.ours, LAMBDA_TOLERANCE)
            for one in lambdas
            if one.share == "PKOBP"
        ),
    ]


def distant_lambdas(lambdas: list[Lambda], with_defaults: list[Lambda]) -> str:
    rows = [
        (one.share, one.distribution, f"{one.published:.4f}", f"{one.ours:.4f}", f"{one.gain:+.1f}")
        for one in lambdas
        if one.gap > LAMBDA_TOLERANCE
    ]
    close = sum(one.gap <= LAMBDA_TOLERANCE for one in with_defaults)
    header = "Share", "Shocks", "Published", "Ours", "Gain in log-likelihood"
    return (
        f"{table(header, rows, text_columns=2)}\n\nThese fits let the GED's shape fall to {FREE_GED_SHAPE}. "
        f"With the rolling method's default floor, {close} of the 60 are within {LAMBDA_TOLERANCE}."
    )


def stachura(folder: Path) -> list[Check]:
    danish = market.column(folder, "danish.csv", "loss_mdkk")[-1000:]
    free, fixed = e.fit_gpd(danish), e.fit_gpd(danish, xi=0.8748)
    figures = [
        ("empirical 95% quantile", "10.2041", e.sample_var(danish, 0.95, "empirical")),
        ("empirical 99% quantile", "27.8293", e.sample_var(danish, 0.99, "empirical")),
        ("M1: xi", "0.21054", free.xi),
        ("M1: 95% VaR", "10.4766", free.var(0.95)),
        ("M1: 99% VaR", "19.5096", free.var(0.99)),
        ("M2 with the paper's xi: beta", "2.0934", fixed.beta),
        ("M2: 95% VaR", "30.4988", fixed.var(0.95)),
        ("M2: 99% VaR", "132.05", fixed.var(0.99)),
    ]
    return [
        relative(f"Danish fires, {name}", theirs, ours, 1e-4) for name, theirs, ours in figures
    ] + _record_indices(folder)


def _record_indices(folder: Path) -> list[Check]:
    series = {
        "Danish fires": ("0.8748", market.dated(folder, "danish.csv", "loss_mdkk")),
        "PGNiG volume": ("0.2243", market.bossa(folder / "wig20-2013" / "PGNIG.mst", "<VOL>")),
        "USD/PLN returns": ("0.3429", market.log_returns(market.dated(folder, "usdpln.csv", "usd_pln"))),
        "WIG returns": ("-0.0766", market.log_returns(market.bossa(folder / "indices" / "WIG.mst"))),
    }
    ours = {
        name: e.record_estimator(x[:"2011-09-30"].iloc[-1000:], 10, 100) for name, (_, x) in series.items()
    }
    rejected = ours["WIG returns"] <= 0
    return [
        *(near(f"{name}, xi from records", series[name][0], xi, 0.03) for name, xi in ours.items()),
        Check("WIG returns, M2", "rejected", "rejected" if rejected else "accepted", "the same", rejected),
    ]


def dudzinski(folder: Path) -> list[Check]:
    # The paper prints three decimals. The fourth is its formula 8 as scipy's Poisson distribution gives it.
    confidences = {
        (0.5, 5, 1, 9): "0.9594",
        (0.6, 4, 1, 9): "0.9614",
        (0.7, 3, 1, 9): "0.9611",
        (0.8, 2, 1, 9): "0.9541",
        (0.9, 2, 1, 10): "0.9703",
    }
    checks = [
        as_printed(f"Confidence of (p, k, i, j) = {design}", published, e.record_confidence(*design))
        for design, published in confidences.items()
    ]
    returns = np.diff(np.log(market.column(folder, "pko-2017-2018.csv", "close")[::-1]))
    endings = {
        3: ("0.027558", "0.030326", "0.034828", "0.035216", "0.036378"),
        5: ("0.027558", "0.030326", "0.034828", "0.034837"),
    }
    for k, published in endings.items():
        ours = e.k_records(returns, k)
        for back, figure in enumerate(published, start=-len(published)):
            number = "N" if back == -1 else f"N - {-back - 1}"
            checks.append(as_printed(f"PKO BP, record U({number}, {k})", figure, ours[back]))
    return checks


def pekasiewicz(folder: Path) -> list[Check]:
    confidence = e.order_confidence(1000, 0.99, 985, 998)
    checks = [as_printed("Confidence of ranks 985 and 998 of 1,000, at 99%", "0.94945", confidence)]
    for share, published in (("BYTOM", "0.0451 < 0.0607 < 0.1022"), ("ELZAB", "0.0273 < 0.0335 < 0.0722")):
        closes = market.bossa(folder / "studies" / f"{share}.mst")["2011-03-29":"2015-10-16"]
        losses = -market.log_returns(closes)
        methods = e.semiparametric_interval, e.bootstrap_interval, e.exact_interval
        widths = [_width(method(losses, 0.99)) for method in methods]
        name = f"{share.title()}, widths: semiparametric, percentile, exact"
        ours = ", ".join(f"{width:.4f}" for width in widths)
        checks.append(Check(name, published, ours, "the same order", widths[0] < widths[1] < widths[2]))
    return checks


def _width(interval: e.Interval) -> float:
    return np.nan if interval.low is None or interval.high is None else interval.high - interval.low
