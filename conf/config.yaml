defaults:
  - optional dicts: open  # params, where and the like take new names without a +
  - _self_
  - test: both
  - search: guided
  - objective: none
  - solver: auto
  - parallel: local
  - preset: null
  - override hydra/output: own
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

hydra: {job: {name: cecsp}, output_subdir: null}

epsilon: 0.1          # width of a leaf, in the instance's time unit
instances: benchmark  # benchmark, shapes, challenge, general, smoke, or a file's or folder's path
capacity: null        # replaces each file's own; for tables it may have a unit: 150kW
time_limit: 10        # seconds for each instance
gap: 0.0001           # with an objective, stop at this relative gap
memory_limit: 8       # GB for each worker
n_jobs: -1            # local workers, as in joblib: -1 is one for each core
seed: 0
out: null             # the run's folder; by default under results/, named after the settings
proofs: false         # true writes a checked proof of each "infeasible" to OUT/proofs
fresh: false          # true discards the folder's results instead of resuming

# A part of an experiment
only: null            # the instances whose names match: only='planted-*'
shards: null          # split the instances into so many parts
shard: null           # and solve this one, from 0
extend: null          # a run's folder: keep what it decided, and give the rest this time_limit

# Your own method, test or branching rule
params: {}            # keywords for it: params.tries=10
command: null         # under search=command: './solver {instance} {result}'
extra_test: null      # under search=paper: MODULE:FUNCTION or FILE.py:FUNCTION
branching: narrowest  # under search=paper: narrowest, widest, or likewise a function

# How to read the files, as in cecsp.load
columns: {}           # where a field stands: columns.energy=El_kWh
field_defaults: {}    # what a table lacks: defaults.min_usage=1.4 (Hydra keeps that name in YAML)
where: {}             # the rows to keep: where.Register=Import, or 'where.Read Type=Import'
skip_bad_rows: false
timezone: null        # of dates that name none, such as Europe/Oslo
date_order: null      # day-first, month-first or year-first
sheet: null           # of a workbook
encoding: null        # of a file not in Unicode
base_load: null       # the path of a table of times and values
generation: null      # likewise; it is taken off the base load
prices: null          # likewise
