from .index import write_index as write_index
from .plots import plot_histogram as plot_histogram
from .plots import plot_slices as plot_slices
from .plots import plot_theory as plot_theory
from .report import write_report as write_report
from .widgets import SliceBrowser as SliceBrowser
from .widgets import ThresholdSlider as ThresholdSlider
