"""Statistics, tables, figures and reports, drawn from the results of runs."""
