"""The three kinds of noise on weights and delays."""

import math
from dataclasses import dataclass

import numpy as np

from ... import _check
from ..._compile import Array
from ..._parallel import in_blocks
from ...errors import warn
from ...random import GenesisRNG, Keyed, keyed_kernels
from .. import array_work
from ..reader import GivenOptions, single

# Bounds that fewer draws than this would meet are refused.
LEAST_ACCEPTANCE = 1e-4
# GENESIS leaves values alone when a Gaussian's bound is smaller than this.
_NO_ROOM = 1e-8


@dataclass(frozen=True)
class Noise:
    kind: int
    a: float  # low, sd or mean
    b: float  # high, or the bound
    absolute: bool = True

    def replay(self, rng: GenesisRNG, count: int) -> Array:
        if self.kind == keyed_kernels.UNIFORM:
            return rng._uniform(count, self.a, self.b)
        if self.kind == keyed_kernels.GAUSSIAN:
            return rng._gaussian(count, 0.0, self.a, self.b)
        return rng._exponential(count, self.a, self.b)

    def keyed(self, rng: Keyed, purpose: str, i: Array, j: Array, rank: Array) -> Array:
        key, out = rng.key(purpose), np.empty(len(i), np.float32)

        def fill(block: slice) -> None:
            keyed_kernels.synapse_values(
                key, i[block], j[block], rank[block], self.kind, self.a, self.b, out[block]
            )

        in_blocks(len(out), fill, purpose)
        return out

    def keyed_by_pair(self, rng: Keyed, purpose: str, i: Array, j: Array) -> Array:
        """Draw for a list in which no pair comes twice."""
        frozen = _check.frozen
        return self.keyed(rng, purpose, frozen(i[:]), frozen(j[:]), np.zeros(len(i), np.int32))

    def keyed_by_rank(self, rng: Keyed, purpose: str, i: Array, j: Array, size: int) -> Array:
        """Draw for a list that may repeat pairs; any share by destination gets the same numbers."""
        return self.keyed(rng, purpose, i, j, array_work.rank_within(j, size)[0])


def read(
    options: GivenOptions, unit: _check.PhysicalDimension, has_dimension: bool = False
) -> Noise | None:
    """``has_dimension`` marks weights in units, which GENESIS's least bound was not meant for."""
    absolute = options.flag("absoluterandom")
    unit = unit if absolute else _check.PLAIN
    name = options.at_most_one("uniform", "gaussian", "exponential")
    if name is None:
        return None
    if name == "uniform":
        scale = single(options.number(name, unit))
        return Noise(keyed_kernels.UNIFORM, -scale, scale, absolute)

    if name == "gaussian":
        sd, bound = (abs(single(value)) for value in options.numbers(name, sd=unit, maxdev=unit))
        if bound == 0 or (bound < _NO_ROOM and not (has_dimension and absolute)):
            if bound:
                warn(f"{options.what(name)} adds no noise, because maxdev is below {_NO_ROOM:g}")
            return None
        check_sd(options, sd)
        noise = Noise(keyed_kernels.GAUSSIAN, sd, bound, absolute)
        acceptance = math.erf(bound / sd / math.sqrt(2)) if sd else 1.0
    else:
        mean, bound = map(single, options.numbers(name, mid=unit, max=unit))
        noise = Noise(keyed_kernels.EXPONENTIAL, mean, bound, absolute)
        if bound < 0:
            acceptance = math.exp(-bound / mean) if mean < 0 else 0.0
        else:
            acceptance = -math.expm1(-bound / mean) if mean > 0 else 1.0
    if acceptance < LEAST_ACCEPTANCE:
        wanted = f"bounds that at least 1 draw in {1 / LEAST_ACCEPTANCE:,.0f} meets"
        raise options.fail(name, f"{wanted} (or redrawing might never end)")
    return noise


def check_sd(options: GivenOptions, sd: float) -> None:
    if sd * sd > _check.SINGLE_MAX:
        raise options.fail("gaussian", "an sd whose square fits in single precision")
