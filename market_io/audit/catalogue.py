"""Every check, in the order of the stages."""

from market_io.audit import balancing, blocks, borders, capacity, mandatory, orders, settlement, zones
from market_io.audit.model import Check

CHECKS: tuple[Check, ...] = (
    capacity.AWARDS,
    orders.MATCH_INPUT,
    borders.MATCH_INPUT,
    zones.BALANCE,
    borders.FLOW_LIMITS,
    borders.RAMP_LIMITS,
    orders.ACCEPTED_VOLUMES,
    zones.PRICE_LIMITS,
    orders.PRICES_FIT,
    borders.PRICES_FIT,
    orders.TIES,
    blocks.TERMS,
    blocks.NO_LOSS,
    orders.PAYMENTS,
    borders.MONEY_BALANCE,
    mandatory.COVERS_NEEDS,
    balancing.CONSTRAINT_BALANCE,
    borders.LIMITS_AFTER_RELIEF,
    mandatory.RUNS,
    mandatory.WITHIN_OFFERS,
    balancing.IMBALANCE_BALANCE,
    balancing.PAYMENTS,
    settlement.SCHEDULE,
    settlement.MONEY,
    settlement.SUMMARY,
)
