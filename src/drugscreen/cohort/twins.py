"""Cell lines whose expression is alike, as that of clones is."""

from dataclasses import dataclass

import numpy as np

from drugscreen.cohort.log_scale import looks_like_counts
from drugscreen.core.relations import Relations
from drugscreen.core.statistics import SD_PER_MAD, mean_of_present

# Each r is between two lines, once each gene's mean is subtracted.
TWIN_R = 0.8
SIMILAR_R = 0.6
_MANY_TWINS = 0.1  # of the lines
_AS_CLOSE = 1.5  # times the twins' median squared distance
FEWEST_GENES = 30  # with fewer, unrelated lines reach those r by chance
_FEWEST_OF_A_TISSUE = 6
_DISTINCT_TISSUE_R = 0.5  # a tissue whose lines' median r is above this makes them all alike
# Loose clones are linked by an r that stands out from those of all pairs, and most lines have one.
_LEAST_LINK, _LINK_SDS, _MOSTLY_LINKED = 0.4, 4, 0.8
_NEARLY = 0.8  # of the typical link's r
_LARGEST_SMALL_SCREEN = 300  # lines; among more, most have a look-alike that is no clone
_MOSTLY_SIMILAR = 2 / 3  # of a small screen's lines, which unrelated ones seldom reach
# A partner's r exceeds by this much that of the eighth nearest line, as of the same tissue.
_PARTNER_EXCESS, _NEIGHBOURS = 0.4, 8
# Among n unrelated lines, the share that has a partner is seldom over the first + the second / √n.
_USUALLY_PARTNERED, _BY_CHANCE = 0.15, 1.6
_GENES_AT_A_TIME = 2000  # which bounds the memory


@dataclass(frozen=True)
class Twins:
    """The near twins among some lines, other than those that are known to be related."""

    pairs: np.ndarray  # of rows, the closest first
    are_many: bool  # so the screen has clones, and not just a chance pair
    are_in_doubt: bool = False  # many resemble another, as clones, batches and tissues all do


def find_twins(expression: np.ndarray, tissues: np.ndarray, known: Relations) -> Twins:
    """Find the near twins, and any loose clones. What a batch or a tissue shares does not count.

    The clones of a line near the average have a low r, however close they are. So if twins are
    many, similar lines that are about as close as those are twins too.
    """
    if expression.shape[1] < FEWEST_GENES:
        return Twins(np.empty((0, 2), int), are_many=False)
    values = _centred(expression, known)
    plain_r = _correlations(values)
    r = _beyond_distinct_tissues(plain_r, values, tissues)
    is_unrelated = known.unit[:, None] != known.unit
    is_twin = is_unrelated & (r > TWIN_R)
    if are_many := bool(is_twin.any(axis=1).mean() > _MANY_TWINS):
        sizes = np.array([line.std() for line in values])
        distances = sizes[:, None] ** 2 + sizes**2 - 2 * plain_r * np.outer(sizes, sizes)
        is_as_close = distances <= _AS_CLOSE * np.median(distances[is_twin])
        is_twin |= is_unrelated & is_as_close & (plain_r > SIMILAR_R)

    are_in_doubt = False
    if len(values) <= _LARGEST_SMALL_SCREEN and is_unrelated.any():
        # Once genes are standardised, the few that tell tissues apart cannot hide the clones.
        standardised = _standardised(values)
        plain_even_r = _correlations(standardised)
        even_r = _beyond_distinct_tissues(plain_even_r, standardised, tissues)
        for is_linked in (_links(r, is_unrelated), _links(even_r, is_unrelated)):
            if is_linked.any(axis=1).mean() >= _MOSTLY_LINKED:
                is_twin, are_many = is_twin | is_linked, True
        similar = (is_unrelated & (r > SIMILAR_R)).any(axis=1).mean()
        partnered = _has_a_partner(plain_even_r, is_unrelated).mean()
        by_chance = _USUALLY_PARTNERED + _BY_CHANCE / np.sqrt(len(values))
        are_in_doubt = similar > _MOSTLY_SIMILAR or partnered > by_chance
    pairs = np.argwhere(np.triu(is_twin))
    closest_first = np.argsort(-plain_r[tuple(pairs.T)], kind="stable")
    return Twins(pairs[closest_first], are_many, are_in_doubt)


def likeness(expression: np.ndarray, known: Relations) -> np.ndarray:
    """Return the r between each two lines, over standardised genes without the batches' shifts."""
    return _correlations(_standardised(_centred(expression, known)))


def _links(r: np.ndarray, is_unrelated: np.ndarray) -> np.ndarray:
    """Return which pairs of lines have an r that is an outlier among all, or nearly as high."""
    usual = np.median(r[is_unrelated])
    spread = SD_PER_MAD * np.median(np.abs(r[is_unrelated] - usual))
    least = max(_LEAST_LINK, usual + _LINK_SDS * spread)
    if (outliers := r[is_unrelated & (r > least)]).size:  # that limit may cut through the clones
        least = np.clip(_NEARLY * np.median(outliers), _LEAST_LINK, least)
    return is_unrelated & (r > least)


def _has_a_partner(r: np.ndarray, is_unrelated: np.ndarray) -> np.ndarray:
    """Return whether each line is far closer to another than to the rest of its neighbours."""
    neighbours = min(_NEIGHBOURS, len(r) // 3)
    usual = -np.sort(-r, axis=1)[:, neighbours]  # a line's own r comes first
    return (is_unrelated & (r - (usual[:, None] + usual) / 2 > _PARTNER_EXCESS)).any(axis=1)


def _standardised(centred: np.ndarray) -> np.ndarray:
    values = centred / centred.std(axis=0).clip(1e-6)
    return values - values.mean(axis=1, keepdims=True)


def _centred(expression: np.ndarray, known: Relations) -> np.ndarray:
    """Return logged expression without the batches' shifts, or any gene's or line's mean."""
    centred, must_log = np.empty(expression.shape, np.float32), looks_like_counts(expression)
    for start in range(0, expression.shape[1], _GENES_AT_A_TIME):
        genes = np.s_[:, start : start + _GENES_AT_A_TIME]
        values = np.log2(1 + expression[genes]) if must_log else expression[genes]
        values = known.without_batch_shifts(values)
        centred[genes] = np.nan_to_num(values - mean_of_present(values))
    centred -= centred.mean(axis=1, keepdims=True)
    return centred


def _beyond_distinct_tissues(r: np.ndarray, values: np.ndarray, tissues: np.ndarray) -> np.ndarray:
    """Return the lines' r, taken about its own mean within any tissue whose lines are all alike."""
    r = r.copy()
    for tissue in set(tissues.tolist()) - {""}:
        members = np.flatnonzero(tissues == tissue)
        among = np.ix_(members, members)
        of_pairs = r[among][np.triu_indices(len(members), 1)]
        if len(members) >= _FEWEST_OF_A_TISSUE and np.median(of_pairs) > _DISTINCT_TISSUE_R:
            r[among] = _correlations(values[members] - values[members].mean(axis=0))
    return r


def _correlations(centred: np.ndarray) -> np.ndarray:
    products = centred @ centred.T
    lengths = np.sqrt(products.diagonal()).clip(1e-12)
    return products / np.outer(lengths, lengths)
