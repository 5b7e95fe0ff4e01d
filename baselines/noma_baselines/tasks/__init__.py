"""The methods of each task, one folder a task."""
