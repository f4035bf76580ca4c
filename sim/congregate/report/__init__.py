"""Figures, reports and exports. They read results only.

Each `plot_` function draws on `ax`, or on a new figure, and returns the axes.
"""

from congregate.exports.export import export
from congregate.report.cost_charts import plot_adversary, plot_costs, plot_ratios, plot_walks
from congregate.report.fleet_charts import plot_occupancy, plot_tradeoff
from congregate.report.maps import plot_plan, plot_shattered, plot_streets, plot_walk_set
from congregate.report.page import write_report
from congregate.report.rider_charts import plot_spread, plot_trip_parts
from congregate.report.sweep_charts import plot_frontier, plot_sweep
from congregate.report.vc_charts import plot_vc, plot_vc_by_size, plot_vc_over_time

__all__ = [
    "export",
    "plot_adversary",
    "plot_costs",
    "plot_frontier",
    "plot_occupancy",
    "plot_plan",
    "plot_ratios",
    "plot_shattered",
    "plot_spread",
    "plot_streets",
    "plot_sweep",
    "plot_tradeoff",
    "plot_trip_parts",
    "plot_vc",
    "plot_vc_by_size",
    "plot_vc_over_time",
    "plot_walk_set",
    "plot_walks",
    "write_report",
]
