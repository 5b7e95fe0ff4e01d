"""What the two many-cell solvers share: a geometric program, Newton's method for it, and local ascent."""
