"""The steps of an analysis, in order."""

from porothermal.pipeline.steps import conduct, measure, particles, predict, solid

STEPS = (
    solid.STEP,
    particles.STEP,
    measure.STEP,
    conduct.STEP,
    predict.STEP,
)
