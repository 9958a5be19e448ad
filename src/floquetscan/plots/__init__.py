"""Pictures of a result. Each function draws on the Matplotlib axes given, and returns them.

With no axes it makes a new pyplot figure.
"""

from floquetscan.plots.defects import plot_array, plot_defects, plot_views
from floquetscan.plots.element import plot_coupling, plot_pattern
from floquetscan.plots.evidence import plot_count, plot_image
from floquetscan.plots.field import plot_field
from floquetscan.plots.pattern import plot_beam, plot_cut

__all__ = [
    "plot_array",
    "plot_beam",
    "plot_count",
    "plot_coupling",
    "plot_cut",
    "plot_defects",
    "plot_field",
    "plot_image",
    "plot_pattern",
    "plot_views",
]
