from .conversion import convert as convert
from .opening import open_volume as open_volume
