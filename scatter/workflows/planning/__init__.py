"""Before a job runs: its size, time and memory, its limits, and the model that is chosen to fit them."""
