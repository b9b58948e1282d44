import numpy as np
import pytest
from scipy import special, stats

from porothermal.fronts import baik_rains, tracy_widom_goe, tracy_widom_gue

LAWS = [baik_rains, tracy_widom_goe, tracy_widom_gue]
# Prähofer and Spohn: mean, variance, skewness, excess kurtosis
MOMENTS = [
    (0, 1.150394, 0.359412, 0.289157),
    (-1.206534, 1.607781, 0.293465, 0.165243),
    (-1.771087, 0.813195, 0.224084, 0.093448),
]


@pytest.mark.parametrize("index", range(3))
def test_agrees_with_praehofer_and_spohns_tables(data, index):
    (table,) = (data / "fronts").glob(f"F{index}.*")
    s, cdf, log_pdf = np.loadtxt(table, usecols=(0, 1, 2), unpack=True)
    assert np.abs(LAWS[index].cdf(s) - cdf).max() < 1e-10
    tails = (s > -11) & (s < 20)
    assert np.abs(LAWS[index].logpdf(s[tails]) - log_pdf[tails]).max() < 1e-7


@pytest.mark.parametrize(("law", "moments"), list(zip(LAWS, MOMENTS, strict=True)))
def test_published_moments(law, moments):
    assert law.stats(moments="mvsk") == pytest.approx(moments, abs=1e-6)


@pytest.mark.parametrize("s", [-4.0, -1.3, 0.0, 2.5])
def test_tracy_widom_equals_the_fredholm_determinant_of_the_airy_function(s):
    nodes, weights = np.polynomial.legendre.leggauss(60)
    x, root = 8 * (nodes + 1), np.sqrt(8 * weights)
    kernel = np.linalg.eigvalsh(root[:, None] * special.airy(x[:, None] + x + s)[0] * root)
    assert tracy_widom_goe.cdf(s) == pytest.approx(np.prod(1 - kernel), abs=1e-9)
    assert tracy_widom_gue.cdf(s) == pytest.approx(np.prod(1 - kernel**2), abs=1e-9)


@pytest.mark.parametrize("law", LAWS)
def test_behaves_as_a_scipy_distribution(law):
    p = np.array([1e-12, 0.01, 0.5, 0.9])
    assert law.cdf(law.ppf(p)) == pytest.approx(p, rel=1e-8, abs=0)
    assert law.sf(law.isf(p)) == pytest.approx(p, rel=1e-8, abs=0)
    assert law.cdf([-np.inf, -50, 50, np.inf]) == pytest.approx([0, 0, 1, 1])
    frozen = law(loc=3, scale=2)
    assert frozen.std() == pytest.approx(2 * law.std())
    assert stats.kstest(frozen.rvs(2000, random_state=0), frozen.cdf).pvalue > 0.01
