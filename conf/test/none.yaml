# @package _global_
# Neither of our tests, so that an extra_test is the only one. It needs search=paper.
test: none
