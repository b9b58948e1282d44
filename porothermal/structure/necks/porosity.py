"""Porosity from the mean grey value, which blur leaves as it is."""

from functools import partial

import numpy as np

from porothermal.blocks import Block, map_blocks, split
from porothermal.structure.necks.patches import Scan
from porothermal.structure.necks.scanner import Scanner

_STEPS = 4096  # shares are summed as integers, so that the blocks cannot change the total


def grey_porosity(scan: Scan, scanner: Scanner) -> float:
    """Return the specimen's mean share of pore, judged by the local grey levels."""
    blocks = split(tuple(scan.grey.shape), scan.chunk)
    parts = map_blocks(partial(_sum_block, scan, scanner), blocks, "Weighing the pores")
    total, count = np.sum(list(parts), axis=0)
    return float(np.clip(total / (_STEPS * count), 0, 1))


def _sum_block(scan: Scan, scanner: Scanner, block: Block) -> tuple[int, int]:
    grey = block.read(scan.grey)
    inside = None if scan.mask is None else block.read(scan.mask) != 0
    lines = []
    for axis, part in enumerate(block.region):
        points = np.tile(np.mean(scanner.bounds, axis=1) - 0.5, (part.stop - part.start, 1))
        points[:, axis] = np.arange(part.start, part.stop)
        lines.append(scanner.levels_about(points)[:, :, 0].T.astype(np.float32))
    # The levels are a sum over the axes; each line holds the value at the centre once.
    centre = np.array([scanner.pore_level[0], scanner.solid_level[0]], np.float32)
    plane = lines[1][:, :, None] + lines[2][:, None] - 2 * centre[:, None, None]
    total = 0
    for z, values in enumerate(grey):
        pore, solid = plane + lines[0][:, z, None, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            share = (values - solid) / (pore - solid)
        share = share if inside is None else share[inside[z]]
        # The clip is far outside the noise, but keeps a bright inclusion from counting twice.
        total += int(np.rint(share.clip(-0.5, 1.5) * _STEPS).sum(dtype=np.float64))
    return total, grey.size if inside is None else int(inside.sum())
