# @package _global_
# A rival: the time-indexed MILP on HiGHS. params.step sets its grid.
search: cecsp.rivals.time_indexed:solve
