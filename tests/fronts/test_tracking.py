import numpy as np
import pytest

from porothermal.errors import InputError
from porothermal.fronts import find_fronts, simulate_combustion

X = np.arange(120)
TRUE = 15 + 6.3 * np.arange(9)[:, None] + 3 * np.sin(X / 9) + 0.03 * X


def film(noise=0.03, blur=1.0):
    """A logistic edge, which is not the profile that is fitted, under light that halves."""
    y = np.arange(90)[:, None]
    scene = 0.2 + 0.7 / (1 + np.exp((TRUE[:, None] - y) / (0.6 * blur)))
    return scene * (1 - X / 240) + np.random.default_rng(0).normal(0, noise, scene.shape)


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize("look", ["char", "glow"])
def test_finds_the_fronts_of_a_simulated_burn_within_a_third_of_a_pixel(look):
    burnt = simulate_combustion(burns=1, width=128, length=90, time_step=10)
    found = find_fronts(burnt.frames(look=look))
    assert rms((found.heights - burnt.fronts.heights)[:, 1:-1]) < 0.2


@pytest.mark.parametrize(
    "turn",
    [
        lambda f: f,
        lambda f: f[:, ::-1],
        lambda f: f.swapaxes(1, 2),
        lambda f: f.swapaxes(1, 2)[:, :, ::-1],
        lambda f: (40000 - 30000 * f).astype(np.uint16),
    ],
)
def test_direction_and_polarity_are_found(turn):
    assert rms(find_fronts(turn(film())).heights[0] - TRUE) < 0.2


def test_a_wide_blur_is_measured():
    assert rms(find_fronts(film(0.01, blur=4)).heights[0] - TRUE) < 0.25


def test_hot_pixels_and_a_bright_holder_do_not_mislead():
    frames = film()
    frames[np.random.default_rng(1).random(frames.shape) < 0.003] = 3
    frames[:, 84:] = 3
    errors = find_fronts(frames).heights[0] - TRUE
    assert np.isnan(errors).mean() < 0.02
    assert rms(errors[~np.isnan(errors)]) < 0.3


def test_what_is_hidden_is_missing():
    frames = film()
    cover = np.random.default_rng(2).normal(0.5, 0.03, frames.shape)
    frames[:, :, 40:60], frames[4] = cover[:, :, 40:60], cover[4]
    hidden = np.zeros(TRUE.shape, bool)
    hidden[:, 40:60] = hidden[4] = True
    missing = np.isnan(find_fronts(frames, direction="down").heights[0])
    assert missing[hidden].mean() > 0.99
    assert missing[~hidden].mean() < 0.01


def test_units():
    found = find_fronts(film(), pixel_size="0.15 mm", time_step="0.5 s")
    assert (found.spacing, found.times[2], found.in_metres) == (1.5e-4, 1, True)
    assert found.heights.mean() == pytest.approx(1.5e-4 * TRUE.mean(), rel=1e-3)


def test_one_frame_needs_its_direction():
    with pytest.raises(InputError, match="Give the direction"):
        find_fronts(film()[:1])
    assert rms(find_fronts(film()[:1], direction="down").heights[0] - TRUE[:1]) < 0.2


@pytest.mark.parametrize("noise", [0, 1])
def test_frames_without_a_front_are_refused(noise):
    with pytest.raises(InputError, match="No front"):
        find_fronts(np.random.default_rng(0).normal(5, noise, (5, 60, 60)), direction="down")
