"""Compare two samples."""

from dataclasses import dataclass

import numpy as np

from .._compile import Array


def _distance(a: Array, b: Array) -> float:
    """Return the Kolmogorov-Smirnov statistic. NaN counts as the largest value."""
    if not (len(a) and len(b)):
        return float(len(a) != len(b))
    from scipy.stats import ks_2samp  # slow to import, and most commands compare nothing

    a, b = (np.where(np.isnan(sample), np.inf, sample) for sample in (a, b))
    # The two-sided test has the same statistic, but its p-value takes long for large samples.
    tests = (ks_2samp(a, b, alternative=side, method="asymp") for side in ("less", "greater"))
    return max(float(test.statistic) for test in tests) + 0.0  # -0.0 becomes 0.0


@dataclass(frozen=True)
class Distributions:
    """Two samples side by side. ``distance`` is the Kolmogorov-Smirnov statistic, from 0 to 1."""

    means: tuple[float, float]
    sds: tuple[float, float]
    distance: float

    @classmethod
    def of(cls, a: Array, b: Array) -> "Distributions":
        a, b = a.astype(np.float64), b.astype(np.float64)
        (mean_a, sd_a), (mean_b, sd_b) = (
            (float(x.mean()), float(x.std())) if len(x) else (np.nan, np.nan) for x in (a, b)
        )
        return cls((mean_a, mean_b), (sd_a, sd_b), _distance(a, b))

    def row(self, label: str, scale: float = 1.0) -> list[str]:
        sides = [
            f"{mean * scale:.4g} ± {sd * scale:.3g}"
            for mean, sd in zip(self.means, self.sds, strict=True)
        ]
        return [label, *sides, f"{self.distance:.3f}"]
