"""How each task is evaluated and reported, one folder a task. `task_table.py` lists them."""
