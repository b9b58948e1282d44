"""The place of this step in the sequence. It adds no findings yet."""

from dataclasses import dataclass

from porothermal.pipeline.step import Step
from porothermal.result import Result


@dataclass(frozen=True)
class Settings:
    """True contacts."""


STEP = Step("necks", Settings, lambda run, settings: Result())
