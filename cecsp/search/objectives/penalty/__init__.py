"""The search under `penalty` and any other `StepObjective`. It begins in `minimising`.

Two vans are wanted by 11:00, and pay 20 and 50 if they are late. These two *steps* form the
`step_table`. A *choice* says which steps are paid, and so gives each task a deadline. A `part` asks
the guided search whether a choice has a schedule, with a *budget* of effort times a *patience*.
Here the choice to pay nothing is refuted. That gives one of the `covers`: at least one of the two
steps is paid. The `master` finds the cheapest choice that satisfies all covers, which is to pay 20.
No schedule pays less, and if that choice has one, it is optimal.

The other modules are the methods, which differ in the choices that they ask about, and
`left_shift`, which afterwards lets late tasks end sooner.
"""
