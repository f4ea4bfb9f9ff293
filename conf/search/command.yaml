# @package _global_
# The program that the key `command` names.
search: command
