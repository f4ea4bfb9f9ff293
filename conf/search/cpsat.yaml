# @package _global_
# A rival: CP-SAT, for rigid instances. It needs the extra `rivals`.
search: cecsp.rivals.cpsat:solve
