"""The independent experiments of a study. Each gives rows for one or more of its tables."""
