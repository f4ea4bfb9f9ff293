# One worker for each thread of a Dask cluster. Needs the extra "dask".
backend: dask
address: null  # the scheduler's, such as tcp://127.0.0.1:8786
patience: 180  # seconds to wait for a silent cluster, beyond the time limit
