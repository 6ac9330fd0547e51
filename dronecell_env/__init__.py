"""A drone-mounted base station over ground users, and its exact optimum. Importing registers the ids."""

import lazy_loader

from .envs.registration import register as _register

# __init__.pyi lists the public names. Starting an environment must load no solver, reader or renderer.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_register()
