"""Inspection and replacement under a three-stage failure process (Yang, Kang, Zhang, Li 2014)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
