"""transforms3d, which the paper's method uses and we keep, beside any NumPy.

Ubuntu's 0.3.1 reads two names as it loads that NumPy dropped in 1.24 and 2.0. They are lent to
NumPy for that moment only.
"""

import importlib
from types import ModuleType

import numpy as np


def _load() -> ModuleType:
    dropped = {"float": float, "maximum_sctype": lambda _: np.longdouble}
    lent = {name: value for name, value in dropped.items() if name not in vars(np)}
    vars(np).update(lent)
    try:
        return importlib.import_module("transforms3d.euler")
    finally:
        for name in lent:
            del vars(np)[name]


euler = _load()
