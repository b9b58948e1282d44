"""TauFactor's 500^3 volume against its reference conductivities and published tortuosities."""

import numpy as np
from harness import DATA, verdict

import porothermal as pt

EXPECTED = {"z": (0.0707033, 4.24), "y": (0.260581, 1.15), "x": (0.215746, 1.39)}


def main() -> int:
    conducts = np.asarray(pt.open_volume(DATA / "scans/TF-500x500x500-1x2x6-v3.tiff.zip")) == 255
    met = True
    for axis, (k_eff, tortuosity) in EXPECTED.items():
        found = pt.effective_conductivity(conducts, axis)
        print(f"{axis}: k_eff {found.k_eff:.6f}, tortuosity {found.tortuosity:.4f}")
        met &= verdict("  Against the reference", abs(found.k_eff / k_eff - 1), most=2e-3)
        met &= verdict("  Against TauFactor", abs(found.tortuosity / tortuosity - 1), most=5e-3)
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
