import numpy as np
import pytest

from porothermal import InputError, thermal

SHEET = {"thickness": 3e-3, "density": 1190, "heat_flux": 200, "heating": 900}


@pytest.mark.parametrize("losses", [(14, 7), (30, 400), (50, 0)])
def test_series_agrees_with_finite_differences_at_both_faces(reference, losses):
    record = thermal.simulate_relaxation(
        loss=losses[0],
        rear_loss_ratio=losses[1] / losses[0],
        faces="front,rear",
        heating=60,
        duration=120,
        noise=0,
    )
    expected = reference.slab(
        record.time,
        thickness=3e-3,
        conductivity=0.2,
        capacity=1190 * 1450,
        losses=losses,
        flux=200,
        heating=60,
    )
    assert record.values - 298.15 == pytest.approx(expected, abs=1e-3 * expected[:, 1].max())


def test_small_biot_number_is_the_lumped_exponential():
    record = thermal.simulate_relaxation(conductivity=1000, heating=None, noise=0)
    expected = -10 * np.expm1(-record.time.clip(0) * 20 / (1190 * 1450 * 3e-3))
    assert record.values[:, 0] - 298.15 == pytest.approx(expected, abs=1e-3)


def test_metal_takes_the_lumped_model_and_says_so(warned):
    result, text = warned(
        thermal.fit_relaxation, thermal.simulate_relaxation(conductivity=200), **SHEET
    )
    assert result["heat_capacity"].value == pytest.approx(1450, rel=0.002)
    assert "conductivity" not in result.parameters
    assert "allows the lumped model" in result.notes[0]
    assert "cannot determine the conductivity" in text


def test_lumped_model_on_a_thick_sheet_is_warned_of(warned):
    _, text = warned(thermal.fit_relaxation, thermal.simulate_relaxation(), model="lumped", **SHEET)
    assert "only the series holds" in text


def test_unequal_losses_need_both_faces(warned):
    both = thermal.simulate_relaxation(rear_loss_ratio=2, faces="front,rear")
    result = thermal.fit_relaxation(both, faces="front,rear", **SHEET)
    assert result["rear_loss"].value == pytest.approx(20, rel=0.02)
    _, text = warned(thermal.fit_relaxation, both.select([1]), free="rear_loss_ratio", **SHEET)
    assert "cannot separate" in text


def test_decay_with_a_known_loss_gives_the_flux():
    record = thermal.simulate_relaxation(decay=True)
    result = thermal.fit_relaxation(record, thickness=3e-3, density=1190, loss=10, decay=True)
    assert result["heat_flux"].value == pytest.approx(200, rel=0.005)
    assert result["heat_capacity"].value == pytest.approx(1450, rel=0.005)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"heat_flux": None}, "fixes only their ratio"),
        ({"heating": None}, "falls again"),
        ({"decay": True}, "no heating time"),
        ({"faces": "front,rear"}, "has 1 sensors"),
        ({"faces": "side"}, "front or rear"),
        ({"loss": 0}, "never relaxes"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        thermal.fit_relaxation(thermal.simulate_relaxation(), **SHEET | settings)
