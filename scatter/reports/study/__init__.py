"""The figures, findings and report of a study."""
