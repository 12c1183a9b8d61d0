"""The HTML report, and plots. Each draws on the axes ``ax``, or on new ones, and returns them."""

import lazy_loader

# The public names stand in __init__.pyi, so that printing an answer does not load matplotlib.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
