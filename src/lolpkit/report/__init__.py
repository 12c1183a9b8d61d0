"""Present results: as rows of text and JSON for the commands, as plots, and as an HTML report.

The public names are `write_page` and the ``plot_*`` functions. Each of the latter draws on the axes
``ax``, or on new ones, and returns the axes.
"""

import lazy_loader

# The public names are listed in __init__.pyi, so that printing an answer does not load matplotlib.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
