from .histogram import Histogram as Histogram
from .histogram import grey_histogram as grey_histogram
from .kind import volume_kind as volume_kind
from .particles import segment_particles as segment_particles
from .threshold import Threshold as Threshold
from .threshold import choose_threshold as choose_threshold
from .threshold import solid_mask as solid_mask
