import numpy as np
import pytest

from porothermal.synthetic import Pack
from porothermal.synthetic.truth import true_k_ratio


def test_a_simple_cubic_cell_conducts_as_its_two_half_spheres():
    # Neck radius 0.22 R. The pair's resistance, 2.492 / R, is the axisymmetric solution.
    edge = 24
    radius = edge / 2 / np.sqrt(1 - 0.22**2)
    centres = np.array([[-0.5, 12.2, 12.9], [edge - 0.5, 12.2, 12.9]])
    pack = Pack((edge, 26, 26), centres, np.full(2, radius))
    conductance = true_k_ratio(pack, refine=(2.5, 5)) * 26**2 / edge
    assert conductance == pytest.approx(radius / 2.492, rel=0.025)
