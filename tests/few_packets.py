"""The lists of `universe` that brute force gets through quickly."""

from itertools import islice

import universe

_MOST_PACKETS = 1200


def _are_few(*lists):
    return next(islice(universe.points(*lists), _MOST_PACKETS, None), None) is None


def acls(**options):
    return universe.acls(**options).filter(_are_few)


def pairs(**options):
    return universe.pairs(**options).filter(lambda lists: _are_few(*lists))
