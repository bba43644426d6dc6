"""Cross sections: one pair over energies, impact parameters and orientations."""
