"""A published data set as one caller finds it: their own, or one that another owner shares."""

from dataclasses import replace

from logsum_service.datasets.catalogue import Catalogue
from logsum_service.sharing import DATASET, Item, Right, Shares
from logsum_service.tokens import Caller
from logsum_workers.data import Dataset
from logsum_workers.store import Store


def readable_version(store: Store, caller: Caller, name: str, number: int = 0) -> Dataset:
    """0 is the newest. Another owner's data set is named OWNER/NAME, in the answer too."""
    item = Item.named(DATASET, name, caller.owner)
    catalogue = Catalogue(store, item.owner)
    # Without versions, the catalogue would suggest that owner's other names.
    if Shares(store).require(caller, item, Right.READ) != Right.OWN and not catalogue.versions(item.name):
        raise item.not_found(caller)
    return replace(catalogue.version(item.name, number), name=item.name_for(caller.owner))
