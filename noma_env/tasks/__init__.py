"""The tasks, one folder each. `task_table.py` lists them, and no other code outside this folder names one."""
