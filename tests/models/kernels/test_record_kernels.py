"""The one pass over all k, against the definition."""

import math

import numpy as np
import pytest

from batch.models.tails.records import berred_xi, find_records


def plain_records(values, k):
    return sorted({sorted(values[:end])[-k] for end in range(k, len(values) + 1)})


@pytest.mark.parametrize("decimals", [0, 1, 9])
def test_records_and_berreds_index_follow_the_definition_through_ties(decimals):
    rows = np.random.default_rng(decimals).standard_t(3, (12, 80)).round(decimals)
    rows[0], rows[1] = np.sort(rows[0]), -np.sort(rows[1])
    for row, xi in zip(rows, berred_xi(rows, 2, 8), strict=True):
        records = {k: plain_records(row.tolist(), k) for k in (*range(1, 9), 80)}
        for k, expected in records.items():
            found = find_records(row[None], k)[0]
            assert found[~np.isnan(found)].tolist() == expected
        terms = [
            math.log((u[-1] - u[-1 - k]) / (u[-1 - k] - u[-1 - 2 * k]))
            for k, u in records.items()
            if 2 <= k <= 8 and len(u) > 2 * k
        ]
        assert xi == pytest.approx(np.mean(terms) if terms else math.nan, nan_ok=True)
