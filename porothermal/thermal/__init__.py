"""Thermal properties from temperature records: one fitting core, and a module per experiment."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
