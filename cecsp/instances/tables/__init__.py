"""People's tables. Every one takes the same path:

1. `cells/`: the cells of delimited text, a workbook, JSON records or a DataFrame.
2. `framing/`: the header, and the rows that belong to the table. It begins in `sources.py`.
3. `columns.py`: each column with its kind and what the file says of it.
4. `tasks/task_roles.py`, `series/series_roles.py`: which column gives which field.
5. `tasks/`, `series/`: the tasks, or a series. Both read times through `timeline.py`.

One rule holds throughout. What the user or the file states beats any guess. A guess that shifts a
time, turns a sign or scales a value needs evidence in the file, and gets a `notice`. Without
evidence the file is refused, with the option that settles it.
"""
