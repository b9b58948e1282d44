from .faces import ContactFaces as ContactFaces
from .faces import contact_faces as contact_faces
from .measure import Structure as Structure
from .measure import find_contacts as find_contacts
from .measure import measure_particles as measure_particles
from .measure import measure_structure as measure_structure
