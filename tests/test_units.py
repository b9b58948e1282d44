import pytest

from porothermal import InputError
from porothermal.units import parse_axes, parse_quantity, parse_voxel_size


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("3.03um", "length", 3.03e-6),
        ("3,03 µm", "length", 3.03e-6),
        ("2 Microns", "length", 2e-6),
        ("24.6C", "temperature", 297.75),
        ("32 °F", "temperature", 273.15),
        ("54 W/(m·K)", "conductivity", 54),
        ("1.5ms", "time", 1.5e-3),
        ("4GiB", "memory", 2**32),
        ("1e-3", "length", 1e-3),
    ],
)
def test_quantities_become_si(text, kind, value):
    assert parse_quantity(text, kind) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize("text", ["4,2,2um", "4um x 2um x 2um", "4 2 2um", "0.004mm,2um,2um"])
def test_three_edges(text):
    assert parse_voxel_size(text) == (4e-6, 2e-6, 2e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("3 s", "not a unit"), ("um", "number"), ("-1um", "above zero"), ("1,234um", "ambiguous")],
)
def test_bad_voxel_size(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_voxel_size(text)


def test_axes():
    assert [parse_axes(a) for a in ("all", "X", "z,x", 1)] == [(0, 1, 2), (2,), (0, 2), (1,)]
