"""H(t) in the LCU, LC and sparse models, with its norms and rescaled time. No chemistry."""
