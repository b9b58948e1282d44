from .analysis import analyze as analyze
from .batches import batch as batch
from .store import load as load
from .store import save as save
