"""Energy efficiency in the geometric program: a ratio becomes a difference, in which each α has a cost."""

from noma_baselines.many_cells.geometric.program import GeometricProgram, rate_at
from noma_baselines.objectives.terms import Terms
from noma_env.support.compiled import leaf


@leaf
def charge(terms: Terms, program: GeometricProgram, efficiency: float, scale: float) -> None:
    """Under energy efficiency, make the program's profit scale · (sum rate − efficiency · watts), in nats."""
    if not terms.weighted:
        for b in range(len(program.cell)):
            program.cell[b].weight, program.cell[b].cost = scale, scale * efficiency * terms.per_alpha[b]


@leaf
def charge_as_now(terms: Terms, program: GeometricProgram) -> None:
    """Under energy efficiency, `charge` at the efficiency of the program's current point, as Dinkelbach does.

    A sum rate under 1 nat is scaled up to it, or else the barrier would outweigh it and silence every cell.
    """
    if not terms.weighted:
        nats, watts = 1e-12, terms.static
        for b in range(len(program.cell)):
            nats += rate_at(program.cell[b], program.z[b].value) / program.cell[b].weight
            watts += terms.per_alpha[b] * program.x[b].exp
        charge(terms, program, nats / watts, 1 / min(nats, 1.0))
