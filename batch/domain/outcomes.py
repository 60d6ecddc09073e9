"""What happened on each day that can have a forecast."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from batch.arrays import Bools, Floats, Ints, alike, locate, reindexed, same


@dataclass(frozen=True)
class Outcomes:
    """Arrays of equal length, oldest first. The next trading day comes last, and its return is NaN."""

    days: Ints  # dates as days since 1970
    returns: Floats  # log returns, or an imported series' P&L
    values: Floats  # a portfolio's worth at the previous close, else NaN
    # A forecast is stale once a window key inside its window, or its own day's position key, changes.
    window_keys: Ints
    position_keys: Ints
    # The further daily figures that methods declare, by name. NaN is a missing figure.
    inputs: Mapping[str, Floats] = field(default_factory=dict)

    def locate(self, days: Ints) -> tuple[Ints, Bools]:
        return locate(self.days, days)

    def returns_on(self, days: Ints) -> Floats:
        """NaN for a day that is not among ours."""
        return reindexed(self.returns, self.days, days)

    def input(self, name: str) -> Floats:
        return self.inputs.get(name, np.full(len(self.days), np.nan))

    def rounded_as(self, stored: "Outcomes") -> "Outcomes":
        """With the stored returns and values, where ours have their keys and differ only by rounding."""
        index, found = stored.locate(self.days)
        keys, returns, values = (
            np.append(one, 0)[index] for one in (stored.window_keys, stored.returns, stored.values)
        )
        found &= keys == self.window_keys
        return replace(
            self,
            returns=np.where(found & alike(returns, self.returns), returns, self.returns),
            values=np.where(found & alike(values, self.values), values, self.values),
        )

    def agrees_with(self, other: "Outcomes") -> Bools:
        """For each of our days, whether the other has it with the same return, value and keys."""
        index, agree = other.locate(self.days)
        for name in ("returns", "values", "window_keys", "position_keys"):
            agree &= same(getattr(self, name), np.append(getattr(other, name), 0)[index])
        return agree

    def input_agrees_with(self, other: "Outcomes", name: str) -> Bools:
        """For each of our days, whether the other has the same figure for it, or lacks it too."""
        return same(self.input(name), reindexed(other.input(name), other.days, self.days))

    def equals(self, other: "Outcomes") -> bool:
        return (
            len(self.days) == len(other.days)
            and bool(self.agrees_with(other).all())
            and all(self.input_agrees_with(other, name).all() for name in {*self.inputs, *other.inputs})
        )
