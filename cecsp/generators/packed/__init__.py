"""Instances that are made from a tight packing, and come with the schedule that it gives.

So that every platform gives the same files, all draws and sums are of integers.
"""
