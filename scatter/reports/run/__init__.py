"""What is said and drawn of one run."""
