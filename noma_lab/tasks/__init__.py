"""How each task is evaluated and presented, one folder a task. `task_table.py` lists them."""
