# n_jobs workers on this machine.
backend: local
