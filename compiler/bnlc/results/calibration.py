"""What timing a sampler finds."""

from dataclasses import dataclass

from bnlc.results.quantity import Quantity
from bnlc.support.display import html_rows


@dataclass(frozen=True)
class Calibration:
    """A measured quantity has a 99.9% `interval`, unless the run was too short for one.

    `ert` and `predicted_steps_per_pass` come from the analysis, and are None if that has no answer.
    Then `seconds_per_sample` rests on `measured_steps_per_sample`, if any run ended.
    """

    backend: str
    steps_per_second: float
    seconds_per_sample: Quantity | None
    ert: Quantity | None
    predicted_steps_per_pass: Quantity | None
    measured_steps_per_pass: Quantity | None
    measured_steps_per_sample: Quantity | None
    samples: int
    passes: int
    start_up_seconds: float

    def _repr_html_(self) -> str:
        return html_rows(
            ("Seconds per sample", self.seconds_per_sample),
            ("Expected steps", self.ert),
            (f"Steps per second in {self.backend.title()}", f"{self.steps_per_second:.3g}"),
            ("Steps per pass, measured", self.measured_steps_per_pass),
            ("Steps per pass, predicted", self.predicted_steps_per_pass),
        )
