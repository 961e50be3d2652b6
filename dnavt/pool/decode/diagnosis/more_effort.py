"""Whether a longer search of the same reads has a chance to recover a pool."""

from collections.abc import Sequence

from dnavt.frame.decode.effort_advice import Outlook
from dnavt.pool.decode import forecast
from dnavt.pool.decode.efforts import Round, Route
from dnavt.pool.decode.state import PoolState


def outlook_of(state: PoolState, last_rounds: Sequence[Round]) -> Outlook | None:
    """None if fewer groups are open than strands are short."""
    # Windows and contigs are of the same reads, so only the better route counts. The reserve must have proved itself.
    by_contigs = state.served is state.by_contigs
    rounds = [past for past in last_rounds if (past.effort.route is Route.CONTIGS) == by_contigs]
    rounds = [past for past in rounds if past.effort.route is not Route.RESERVE or past.settled]
    last_of_routes = {past.effort.route: past._replace(after=state.progress) for past in rounds}
    hopeful = [last for last in last_of_routes.values() if state.shortfall <= last.groups]
    if not hopeful:
        return None
    return Outlook(
        may_be_enough=any(last.gain > 0 and forecast.may_close_the_gap(last, "max", optimism=1) for last in hopeful),
        cpu_seconds=sum(forecast.cpu_seconds(last, "max") for last in hopeful),
    )
