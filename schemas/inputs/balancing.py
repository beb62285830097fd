"""What an operator's own balancing market is given: offers, needs and each party's volumes."""

from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from schemas.conditions import DottedSettings
from schemas.input_rules import Breach, Tables, rule, where
from schemas.inputs.kinds import Periodic
from schemas.table import PRICE, column

_NO_SIGN = "A need is never negative: put a shortage in up_mw and a surplus in down_mw, each without its sign."
_TWO_GROUPS = (
    "party '{party}' is in two groups at once: '{balancing_group}' here, and another in {other}",
    "Give it one balancing_group in each period.",
)


class _Balancing(Periodic, makes_day=True, without_auction=True):
    """A day may hold these tables alone."""


class BalancingOffers(_Balancing, name="balancing_offers", key=("period", "offer_id"), bids=True):
    """Offers submitted to BM(D). A regulation zone that has any on a day uses only these there."""

    offer_id: str = column("Unique within a period; derived from the row's content if blank.", optional=True)
    zone: str = column("The zone.", refers="zone")
    direction: str = column("`up` for more injection, or `down` for less.", isin=("up", "down"))
    price: float = column("What the provider is paid for going up, or pays for going down.", PRICE)
    volume_mw: float = column("Volume.", "MW", ge=0, remedy="Leave out the sign: `direction` says which way it goes.")
    unit: str = column("The unit; if blank, the offer is its own unit.", optional=True)


class BalancingNeeds(
    _Balancing,
    name="balancing_needs",
    key=("period", "zone"),
    needs_one_of=("up_mw", "down_mw"),
    gaps="complete",
    blank_is_zero=True,
):
    """What the operator activated to balance. It replaces the need that load or parties would give."""

    zone: str = column("The zone.", refers="zone")
    up_mw: float = column("Volume activated up.", "MW", optional=True, ge=0, remedy=_NO_SIGN)
    down_mw: float = column("Volume activated down, as a positive number.", "MW", optional=True, ge=0, remedy=_NO_SIGN)


class PartyVolumes(
    _Balancing, name="party_volumes", key=("period", "zone", "party"), clashes={"balancing_group": _TWO_GROUPS}
):
    """What each balance responsible party contracted and delivered."""

    zone: str = column("The zone.", refers="zone")
    party: str = column("The party.")
    contracted_mw: float = column("Net volume sold; negative for a buyer.", "MW")
    metered_mw: float = column("Net injection; negative for a consumer.", "MW")
    balancing_mw: float = column(
        "Change of injection that the operator instructed; negative if down.", "MW", optional=True, default=0.0
    )
    balancing_group: str = column("The group within which it nets, and under whose name it is billed.", optional=True)


@rule(PartyVolumes)
def _one_group_at_a_time(tables: Tables, _: DottedSettings) -> Iterator[Breach]:
    volumes = tables["party_volumes"]
    members = where(volumes["balancing_group"].is_valid())
    if not len(members):
        return
    party, group = (volumes[name].take(members).combine_chunks() for name in ("party", "balancing_group"))
    party_period = party.dictionary_encode().indices.to_numpy() * 1000.0 + volumes["period"].take(members).to_numpy()
    first, place = np.unique(party_period, return_index=True, return_inverse=True)[1:]
    odd = where(pc.not_equal(group, group.take(first[place])))
    yield Breach("party_volumes", members[odd], "balancing_group", *_TWO_GROUPS, members[first[place][odd]])
