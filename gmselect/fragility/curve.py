"""A lognormal fragility curve, or the reason why the data do not give one."""

from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from gmselect.fragility.counts import StripeCounts
from hazard.arrays import Array
from hazard.errors import InputError, require_positive

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Fragility:
    """P(state | IM = x) = Φ(ln(x / `theta`) / `beta`).

    Where `status` is not `ok`, both are None and `reason` says why. `theta_low` and `theta_high` then bracket
    the median, as far as the data do.
    """

    theta: float | None
    beta: float | None
    state: str = ""
    _: KW_ONLY
    status: str = "ok"
    reason: str = ""
    theta_low: float | None = None
    theta_high: float | None = None
    counts: StripeCounts | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.status == "ok":
            require_positive("theta", np.nan if self.theta is None else self.theta)
            require_positive("beta", np.nan if self.beta is None else self.beta)

    def parameters(self) -> tuple[float, float]:
        """Theta and beta, or a refusal that gives the reason."""
        if self.theta is None or self.beta is None:
            raise InputError(f"there is no fragility curve for {self.state!r}. {self.reason}")
        return self.theta, self.beta

    def probability(self, levels: ArrayLike) -> Array:
        theta, beta = self.parameters()
        with np.errstate(divide="ignore"):
            return ndtr(np.log(np.asarray(levels, dtype=float) / theta) / beta)

    def to_dict(self) -> dict[str, str | float | None]:
        names = ("state", "theta", "beta", "status", "reason", "theta_low", "theta_high")
        return {name: getattr(self, name) for name in names}

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame([self.to_dict()]).astype(dict.fromkeys(["theta", "beta", "theta_low", "theta_high"], float))

    def plot(self) -> "Figure":
        from gmselect.report.figures import fragility_figure

        if self.counts is None:
            return fragility_figure([self], None, None)
        return fragility_figure([self], self.counts.to_frame(), self.counts.im)
