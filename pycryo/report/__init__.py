"""Results for people: comparisons with references, tables, plots and files."""
