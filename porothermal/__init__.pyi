from . import conduction as conduction
from . import fronts as fronts
from . import io as io
from . import segmentation as segmentation
from . import structure as structure
from . import synthetic as synthetic
from . import theory as theory
from . import thermal as thermal
from . import view as view
from .conduction import effective_conductivity as effective_conductivity
from .errors import InputError as InputError
from .errors import PorothermalError as PorothermalError
from .errors import PorothermalWarning as PorothermalWarning
from .errors import SolverError as SolverError
from .io import convert as convert
from .io import open_volume as open_volume
from .pipeline import analyze as analyze
from .pipeline import batch as batch
from .pipeline import load as load
from .pipeline import save as save
from .result import Result as Result
from .segmentation import segment_particles as segment_particles
from .structure import find_contacts as find_contacts
from .structure import measure_particles as measure_particles
from .synthetic import sample_path as sample_path
from .volume import Volume as Volume

__version__: str
