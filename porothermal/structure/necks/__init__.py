"""True contacts: the necks and gaps that the blur of a scan hides."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
