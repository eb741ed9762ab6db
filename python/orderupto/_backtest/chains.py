"""Time-phased planning (DRP): how a rule of thumb runs a warehouse and its stores.

Each store asks for what its own rule orders. The warehouse takes those requests for today's demand, and the stores'
forecasts, each moved ahead by its lead time, for that of the later periods. It holds a safety stock on them. If it is
short, each store gets the same share of its request.
"""

import numpy as np

from .._arrays import Floats
from .._catalogue.catalogue import Catalogue
from .outlook import Outlook

# A warehouse's target, unless its row has one.
_TARGET = 0.95


def time_phased(catalogue: Catalogue, outlook: Outlook, requests: Floats) -> Outlook:
    """With each warehouse's demand raised by its stores'. The outlook has those too that cannot order today."""
    items, terms = outlook.items, outlook.terms
    sources, is_source = catalogue.sources[items], catalogue.is_source[items]
    stores = np.flatnonzero(np.isin(sources, items))
    places, width = items.searchsorted(sources[stores]), outlook.means.shape[1]
    ahead = np.minimum(np.arange(width) + np.rint(terms["lead"][stores, None]).astype(np.int64), width - 1)
    means, variances = outlook.means.copy(), outlook.variances.copy()
    for totals, values in ((means, outlook.means), (variances, outlook.variances)):
        # The first stretch is as long as the time between the store's orders, and its request stands for that.
        later = np.clip(np.arange(width) + 1 - outlook.now - terms["review"][stores, None], 0, 1)
        later[:, -1] = 1.0
        np.add.at(totals, places, np.take_along_axis(values[stores], ahead, 1) * later)
    owed = np.bincount(places, requests[stores], len(items)).astype(float)
    target = np.where(is_source, catalogue.column("target_fill_rate", _TARGET)[items], terms["target"])
    return outlook._replace(means=means, variances=variances, owed=owed, terms=terms | {"target": target})


def fair_shares(catalogue: Catalogue, outlook: Outlook, rule: int, requests: Floats) -> Floats:
    """The stores' requests, cut to the stock of their warehouses."""
    sources = catalogue.sources[outlook.items]
    stores = np.flatnonzero(sources >= 0)
    warehouses, which = np.unique(sources[stores], return_inverse=True)
    stock, asked = outlook.shelves.available(rule, warehouses), np.bincount(which, requests[stores])
    due = requests[stores] * np.minimum(stock / np.maximum(asked, 1e-300), 1)[which]
    step = np.maximum(outlook.terms["pack"], outlook.terms["whole_units"])[stores]
    least = np.minimum(outlook.terms["smallest_order"], requests)[stores]
    shipped = np.where(step > 0, np.floor(due / np.maximum(step, 1e-300) + 1e-9) * step, due)
    shipped *= shipped >= least
    # What rounding left goes to those that lost most by it.
    left = stock - np.bincount(which, shipped)
    for place in np.argsort(shipped - due, kind="stable").tolist():
        more = min(max(step[place], least[place] - shipped[place]), requests[stores[place]] - shipped[place])
        if 0 < more <= left[which[place]]:
            shipped[place] += more
            left[which[place]] -= more
    shares = requests.copy()
    shares[stores] = shipped
    return shares
