"""The steps of an analysis, in order."""

from porothermal.pipeline.steps import (
    conduct,
    measure,
    necks,
    particles,
    predict,
    solid,
    specimen,
    statistics,
)

STEPS = (
    specimen.STEP,
    solid.STEP,
    particles.STEP,
    measure.STEP,
    necks.STEP,
    statistics.STEP,
    conduct.STEP,
    predict.STEP,
)
