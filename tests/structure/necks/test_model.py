import numpy as np
import pytest
from scipy import ndimage

from porothermal.structure.necks import model
from porothermal.structure.necks.geometry import crevice_between, neck_radius
from porothermal.synthetic import Pack


def spheres(radii, overlap, shift=0.0, blur=1.0):
    """Return the parameters of two spheres on a line along w, `shift` beside the origin."""
    parameters = np.zeros(model.PARAMETERS)
    for first, radius in zip((0, model.PER_SURFACE), radii, strict=True):
        height = radius - overlap / 2
        offset = (height**2 + shift**2 - radius**2) / (2 * height)
        parameters[first : first + 4] = offset, -shift / height, 0, 1 / height
    parameters[model.BLUR] = blur
    return parameters


@pytest.mark.parametrize(("overlap", "fillet"), [(0.8, 0), (0.05, 0), (-0.4, 0), (0.2, 0.3)])
def test_the_model_is_the_blurred_pair_of_spheres(overlap, fillet):
    radii, fine = np.array([14.0, 19.0]), 6
    heights = np.array([-1, 1]) * (radii - overlap / 2)
    centres = np.array([[11.3, 11.5, 8.5]] * 2) + np.outer(heights, [0, 0, 1])
    pack = Pack((24, 24, 18), centres, radii, fillet)
    # Finer still across the crevice, which a grid along it would otherwise round to whole voxels
    tall = Pack((24, 24, 18 * 8), (centres + 0.5) * [1, 1, 8] - 0.5, radii, fillet, (1, 1, 8))
    pore = ~tall.solid(refine=fine)
    pore = pore.reshape(48, 3, 48, 3, 36, 24).mean(axis=(1, 3, 5))
    exact = ndimage.gaussian_filter(pore, 2 * np.sqrt(1 - 1 / 48))[8:-8, 8:-8, 8:-8]
    points = (np.indices(exact.shape).reshape(3, -1) + 8.5) / 2 - 0.5 - [[11.3], [11.5], [8.5]]
    voxels = np.vstack([points, exact.ravel()]).astype(np.float32)
    parameters = spheres(pack.radii, overlap)
    crevice = crevice_between(parameters[None]).for_model(np.array([fillet]))[0]
    residual = model.linearize(voxels, parameters, crevice)[model.RESIDUAL]
    assert np.abs(residual).max() < 0.008
    assert abs(residual.mean()) < 0.001


def test_the_neck_of_unequal_spheres_off_the_origin():
    crevice = crevice_between(spheres((10, 25), 1.2, shift=2.0)[None])
    pack = Pack((9, 9, 9), np.array([[4, 4, -5.4], [4, 4, 28.4]]), np.array([10.0, 25.0]))
    area = np.pi * neck_radius(crevice.least, crevice.curvature, 0.0) ** 2
    assert crevice.least[0] == pytest.approx(-1.2, abs=0.005)
    assert crevice.centre[0, 0] == pytest.approx(2.0, abs=0.02)
    assert area[0] == pytest.approx(pack.contacts()["area"].item(), rel=0.01)
