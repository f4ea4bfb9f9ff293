# @package _global_
# A rival: the on/off event MILP on HiGHS, with valid inequalities.
search: cecsp.rivals.on_off:solve
