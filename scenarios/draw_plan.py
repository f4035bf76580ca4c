"""Draw the stops of a saved run: python scenarios/draw_plan.py RESULTS FIGURE.png"""

import sys

import congregate
from congregate.report import plot_plan

folder, figure = sys.argv[1:]
plot_plan(congregate.load(folder)).figure.savefig(figure, dpi=130)
