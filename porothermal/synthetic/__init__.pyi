from .imaging import render_scan as render_scan
from .packs import Pack as Pack
from .packs import random_pack as random_pack
from .samples import sample_path as sample_path
