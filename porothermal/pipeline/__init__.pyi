from .analysis import analyze as analyze
from .store import load as load
