from .imaging import render_scan as render_scan
from .lattices import lattice_pack as lattice_pack
from .packs import Pack as Pack
from .packs import random_pack as random_pack
from .plates import bronze_plates as bronze_plates
from .plates import plate_pack as plate_pack
from .samples import sample_path as sample_path
