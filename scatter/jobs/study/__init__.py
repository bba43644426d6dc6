"""What L1 scaling gains on one collision: its experiments and their report."""
