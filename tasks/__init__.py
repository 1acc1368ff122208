"""The work of each step of a cycle, a file each. All of it is idempotent: the store is the record of what is done.

Heavy imports wait for the process that does the work, since the flow imports every step.
"""
