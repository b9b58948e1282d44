from .contact_layer import with_contact_layer as with_contact_layer
from .lattice import FaceResistances as FaceResistances
from .phases import phase_conductivities as phase_conductivities
from .steady import Solution as Solution
from .steady import effective_conductivity as effective_conductivity
