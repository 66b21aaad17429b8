"""Questions: select, best, capacity, Pareto, optimise, plots, reports."""
