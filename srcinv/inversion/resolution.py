"""Where the data resolve Q, and the power law that stands in elsewhere."""

from dataclasses import dataclass

import numpy as np

from srcinv.inversion.attenuation import q_times_b
from srcinv.records import Array

PLAUSIBLE_Q = (5.0, 20_000.0)
SIGNIFICANCE = 3.0  # standard errors; nearer to zero, 1/b has no useful upper bound
# The shares of the variance of distance that event and station terms leave. Under the first, b
# is a ratio of rounding and location errors; under the second, any path effect that the model
# lacks is magnified more than tenfold in it.
NO_SHARE, POOR_SHARE = 1e-4, 1e-2
_EXPONENT_RANGE = (-0.5, 1.5)
_LAW_ERROR = 0.1  # relative; no real Q(f) follows a power law more closely


def flag_of(b: float, error: float, share: float, q_b: float) -> str:
    """Why b at one frequency is not resolved, or ''."""
    if not share > NO_SHARE:
        return "trades_off_with_sites"
    if b <= 0:
        return "b_not_positive"
    if not b > SIGNIFICANCE * error:
        return "trades_off_with_sites"
    return "" if PLAUSIBLE_Q[0] <= q_b / b <= PLAUSIBLE_Q[1] else "q_implausible"


@dataclass(frozen=True)
class PowerLaw:
    """Weighted least squares for log Q = log Q0 + n log f over the resolved frequencies."""

    frequency: Array
    beta_km_s: float
    resolved: Array
    b: Array
    error: Array

    @property
    def determined(self) -> bool:
        """Three frequencies over an octave: fewer may be resolved by chance."""
        f = self.frequency[self.resolved]
        return len(f) >= 3 and f.max() / f.min() >= 2

    def fit(self, b_deviations: Array) -> tuple[Array, Array]:
        """(log Q0, n), and their deviations for those of b, (frequency, replicate)."""
        f, b = self.frequency[self.resolved], self.b[self.resolved]
        weight = 1 / ((self.error[self.resolved] / b) ** 2 + _LAW_ERROR**2)
        weight /= weight.sum()
        centre = weight @ np.log10(f)
        offset = np.log10(f) - centre
        to_slope = weight * offset / (weight @ offset**2)
        log_q = np.log10(q_times_b(f, self.beta_km_s) / b)
        slope = np.clip(to_slope @ log_q, *_EXPONENT_RANGE)
        moved = -b_deviations[self.resolved] / (b[:, None] * np.log(10))
        slopes = to_slope @ moved
        law = np.array([weight @ log_q - slope * centre, slope])
        return law, np.array([weight @ moved - slopes * centre, slopes])
