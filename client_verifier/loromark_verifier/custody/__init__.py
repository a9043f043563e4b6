"""Evidence that a third party can check.

A mark gives a `certificate` and later a `disclosure`; an inquiry gives a `bundle`. Each leaves in a
signed `envelope`. The three enter the `audit`, and a verdict leaves.
"""
