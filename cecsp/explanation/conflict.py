"""A minimal conflict: tasks that are infeasible alone, but feasible without any one of them.

This is a deletion filter that divides and conquers. Tasks are dropped, in chunks that halve, for
as long as the rest stays infeasible. A task that is found to be needed stays so as the set
shrinks, since part of a schedule is a schedule.
"""

from collections.abc import Callable, Collection, Sequence

from cecsp.model.instance import Task
from cecsp.model.result import Status

Verdict = Callable[[Sequence[Task]], Status]


class Conflict:
    """`tasks` are proved infeasible together. Those in `unproved` may not be needed for that."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.tasks = list(tasks)
        # In order of time, so that a chunk holds a span of the horizon.
        self.unproved = [task.name for task in sorted(tasks, key=lambda task: task.release)]

    def try_only(self, names: Collection[str], verdict: Verdict) -> Status:
        """Keep only these tasks if they are infeasible, and return their verdict."""
        kept = [task for task in self.tasks if task.name in names]
        status = verdict(kept) if kept else Status.FEASIBLE
        if status == Status.INFEASIBLE:
            self.tasks = kept
            self.unproved = [name for name in self.unproved if name in names]
        return status

    def shrink(self, verdict: Verdict) -> None:
        """Try each unproved task once. If `verdict` raises, what was learnt is kept."""
        chunks = [list(self.unproved)] if self.unproved else []
        while chunks:
            chunk = chunks.pop()
            status = self.try_only({task.name for task in self.tasks} - set(chunk), verdict)
            if status != Status.INFEASIBLE and len(chunk) > 1:
                middle = len(chunk) // 2
                chunks += [chunk[:middle], chunk[middle:]]
            elif status == Status.FEASIBLE:
                self.unproved.remove(chunk[0])
