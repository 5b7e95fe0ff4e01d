"""The methods of power control: those of the paper, the usual ones of the field, and the optimum."""
