"""Whether the chains can be trusted, and what to do if not."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayeshgrv._core.units import Array
from bayeshgrv.inference.libraries.versions import convergence

# The limits that Vehtari et al. (2021) recommend.
MOST_R_HAT, LEAST_ESS = 1.01, 400


@dataclass(frozen=True)
class Diagnostics:
    """The worst values over all free parameters.

    Attributes:
        r_hat_max: The rank-normalised split R-hat; at most 1.01 to pass.
        ess_bulk_min: The effective sample size for medians; at least 400 to pass.
        ess_tail_min: The effective sample size for intervals; at least 400 to pass.
        divergences: How many draws diverged; none to pass.
        worst: The parameter that mixes most slowly.
    """

    r_hat_max: float
    ess_bulk_min: float
    ess_tail_min: float
    divergences: int
    worst: str

    @property
    def mixed(self) -> bool:
        """Whether R-hat and both effective sample sizes pass."""
        return (
            self.r_hat_max <= MOST_R_HAT and self.ess_bulk_min >= LEAST_ESS and self.ess_tail_min >= LEAST_ESS
        )

    @property
    def ok(self) -> bool:
        """Whether every check passes."""
        return self.mixed and not self.divergences

    @property
    def verdict(self) -> str:
        """The outcome in plain words, with the remedy for each failure."""
        effective = min(self.ess_bulk_min, self.ess_tail_min)
        if self.ok:
            return (
                f"The chains converged: R-hat at most {self.r_hat_max:.3f}, "
                f"at least {effective:,.0f} effective draws, no divergences."
            )
        faults = ["The chains failed their checks, so do not quote these numbers yet."]
        if not self.r_hat_max <= MOST_R_HAT:
            faults.append(
                f"They disagree (R-hat {self.r_hat_max:.3f}; slowest: {self.worst}): "
                "the data may allow several "
                "solutions. Give the period (--period), fit fewer planets, or raise --draws."
            )
        if not effective >= LEAST_ESS:
            faults.append(f"They hold only {effective:,.0f} effective draws of {self.worst}: raise --draws.")
        if self.divergences:
            faults.append(
                f"{self.divergences} draws diverged: raise --target-accept, fit a weak signal as circular, "
                "or narrow the priors of what the data do not constrain."
            )
        return " ".join(faults)


def diagnose(draws: dict[str, Array], diverging: Array) -> Diagnostics:
    """Check (chains, draws) arrays of the free parameters, by their titles."""
    stacked = xr.Dataset({"all": (("chain", "draw", "parameter"), np.stack(list(draws.values()), axis=-1))})
    with np.errstate(all="ignore"):
        r_hat, bulk, tail = (result["all"].values for result in convergence(stacked))
    worst = list(draws)[int(np.argmin(np.minimum(bulk, tail)))]
    # A chain that never moved has no R-hat, which must not pass.
    r_hat, bulk, tail = np.nan_to_num(r_hat, nan=99.0, posinf=99.0), np.nan_to_num(bulk), np.nan_to_num(tail)
    return Diagnostics(float(r_hat.max()), float(bulk.min()), float(tail.min()), int(diverging.sum()), worst)
