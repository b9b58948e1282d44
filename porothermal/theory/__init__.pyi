from .chan_tien import chan_tien_scan as chan_tien_scan
from .chan_tien import structure_factor as structure_factor
from .mixtures import effective_medium as effective_medium
from .mixtures import maxwell_eucken as maxwell_eucken
