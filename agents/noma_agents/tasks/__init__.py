"""One folder for each task, with its policies, its recipes and its validation."""
