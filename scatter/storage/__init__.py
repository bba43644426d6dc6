"""Results on disk: folders, atomic writes, checkpoints and HDF5."""
