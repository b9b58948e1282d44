"""The choices that make a scene. This module is light, so that `--help` can list them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from porothermal.blocks import Block
from porothermal.errors import InputError
from porothermal.units import parse_quantity

LAYERS = {
    "particles": "Particles",
    "contacts": "True contacts",
    "imaged": "Imaged patches",
    "gaps": "Gaps that look closed",
    "network": "Network",
    "grey": "Slice of grey values",
    "temperature": "Slice of temperature",
    "streamlines": "Streamlines of heat",
}
COLOURS = {
    "area": "True area",
    "ratio": "Imaged / true area",
    "coordination": "Coordination",
    "flow": "Heat flow",
}


@dataclass(frozen=True)
class Options:
    """The keywords of `Scene`, which describes them."""

    layers: Sequence[str] = ("particles", "contacts", "imaged", "gaps", "network")
    colour: str = "area"
    min_area: float = 0.0
    min_flow: float = 0.0
    region: str | Block | None = None
    plane: str = "z"
    clip: str | None = None
    peel: float = 0.5
    opacity: float = 1.0

    def __post_init__(self) -> None:
        layers = self.layers.split(",") if isinstance(self.layers, str) else self.layers
        object.__setattr__(self, "layers", tuple(name.strip().lower() for name in layers))
        numbers = {"min_area": math.inf, "min_flow": math.inf, "peel": 1, "opacity": 1}
        for name, most in numbers.items():
            given = getattr(self, name)
            value = parse_quantity(given, "area" if name == "min_area" else "number", name)
            if not 0 <= value <= most:
                allowed = "lie between 0 and 1" if most == 1 else "not be negative"
                raise InputError(f"{name} must {allowed}, but it is {given}.")
            object.__setattr__(self, name, value)
