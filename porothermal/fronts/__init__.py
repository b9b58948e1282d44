"""Slow-combustion fronts and their Kardar–Parisi–Zhang (KPZ) statistics.

Follows chapter 5 of Miettinen's thesis. Heights are arrays (burn, time, x).
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
