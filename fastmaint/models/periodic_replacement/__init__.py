"""Periodic replacement with minimal repair (Barlow and Hunter 1960; Choi and Lee 1999)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
