"""The jobs that users start: runs, sweeps and studies, with their plans, limits, workers and checkpoints."""
