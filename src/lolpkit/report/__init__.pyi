from .document import write_page as write_page
from .plots import plot_cgf as plot_cgf
from .plots import plot_charge as plot_charge
from .plots import plot_demand as plot_demand
from .plots import plot_lolp as plot_lolp
from .plots import plot_path as plot_path
from .plots import plot_replay as plot_replay
from .plots import plot_size as plot_size
