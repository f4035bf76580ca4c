"""The rule that never congregates."""

from congregate.cover.algorithm import BuiltIn
from congregate.cover.batch import Batch


class Nearest(BuiltIn):
    """Opens every endpoint's nearest stop: service without congregating."""

    def _cover(self, batch: Batch) -> None:
        self._x[batch.indices[batch.indptr[:-1]]] = 1.0
