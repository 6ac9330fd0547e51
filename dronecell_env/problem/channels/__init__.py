"""What is the loss from this drone to this user, and the least loss from anywhere in this box?"""

from .formula import Model
from .power_law import PowerLaw
from .shadowed import Shadowed

# The names by which TOML files and flags know the built-in models.
MODELS: dict[str, type[Model]] = {"power-law": PowerLaw, "shadowed": Shadowed}
