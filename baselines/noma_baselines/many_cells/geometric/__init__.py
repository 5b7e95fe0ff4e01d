"""What the two many-cell solvers share: a geometric program, Newton's method for it, and local ascent.

`docs/bound.md` derives the program. B counts the stations and U the users.

State that comes one item a cell, a row or a variable is kept in arrays of numpy records, whose fields are listed
beside their type. `cell = program.cell[b]` is a reference and not a copy, so `cell.shift = 1.0` changes the
program. A kernel takes longer to compile and to call for each array that it is passed, so a new quantity is
best added as a field. Its name must not be an attribute of `np.record`, such as `size` or `diagonal`, which
would hide it under `NUMBA_DISABLE_JIT=1`.

The program maximises its cells' weighted rates less a cost of their α. For the sum rate every weight is 1 and
nothing costs. Energy efficiency sets the costs (see `costs`), and a weighted sum rate gives each user a cell of the
program (see `layers`). `draw.score` values an α under any of them.
"""
