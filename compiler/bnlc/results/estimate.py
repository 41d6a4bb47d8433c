"""What an estimate finds."""

from dataclasses import dataclass, field

from bnlc.results.analysis import Marginals, figures_html
from bnlc.results.quantity import Quantity


@dataclass(frozen=True)
class Estimate:
    """As `Analysis`, but each quantity that was sampled has an `interval`.

    Where no sample met the evidence, `ert` is a lower bound and `acceptance` has no `value`.
    `effective_samples` is how many samples of equal weight the `samples` are worth.
    """

    ert: Quantity
    acceptance: Quantity | None
    steps_per_pass: Quantity | None
    samples: int
    effective_samples: float
    queries: tuple[Quantity, ...] = ()
    marginals: Marginals = field(default_factory=dict, repr=False, hash=False)

    def _repr_html_(self) -> str:
        return figures_html(
            self, f"An estimate from {self.effective_samples:,.0f} effective samples."
        )
