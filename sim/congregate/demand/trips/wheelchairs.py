"""Whether a rider stays in a wheelchair, however a log says so."""

import re
import unicodedata

import numpy as np
import pandas as pd

from congregate.arrays import Floats
from congregate.files.cells import is_empty, keys
from congregate.files.header import plain_name

_CHAIRS = [
    *("wheelchair", "wheelchairs", "wc", "wav", "rollstuhl", "rolstoel", "rullstol"),
    *("silla_de_ruedas", "fauteuil_roulant", "cadeira_de_rodas", "sedia_a_rotelle"),
]
WHEELCHAIR_HEADERS = [
    *_CHAIRS,
    *(f"wheelchair_{word}" for word in ("user", "required", "needed", "flag", "accessible", "y_n")),
    *(f"{word}_wheelchair" for word in ("is", "has", "uses", "needs", "requires")),
    *("wheelchair_count", "wheelchair_passengers", "number_of_wheelchairs", "wav_request_flag"),
    *("space_type", "mobility_type", "mobility_aid", "mobility_device"),
]
_YES = {
    *map(plain_name, _CHAIRS),
    *("y", "yes", "t", "true", "x", "si", "sim", "s", "ja", "j", "oui", "kylla", "tak"),
    *("wahr", "vrai", "verdadero", "waar", "w", "wh", "wch", "sc", "scooter", "nonambulatory"),
}
_NO = {
    *("n", "no", "f", "false", "nein", "nee", "nej", "nei", "non", "nao", "ei", "nie"),
    *("falsch", "faux", "falso", "onwaar", "am", "amb", "ambulatory", "ambulant"),
    *("walker", "walking", "cane", "crutches", "rollator", "nowheelchair"),
}
_KIND_OF_CHAIR = re.compile(
    "(manual|power|powered|electric|motori[sz]ed|folding|large|mobility)(wheelchair|chair|wc|scooter)"
)


def read_wheelchairs(cells: pd.Series) -> Floats:
    """1 for yes or a count, 0 for no or an empty cell, and NaN for anything else."""
    which, words = keys(cells).factorize()
    return np.where(is_empty(cells), 0.0, np.array([_meaning(word) for word in words])[which])


def _meaning(cell: str) -> float:
    if re.fullmatch("[0-9]{1,2}", cell):
        return float(int(cell) > 0)
    word = plain_name(unicodedata.normalize("NFKD", cell))  # without its accents
    if word in _YES or cell in ("✓", "✔", "♿") or _KIND_OF_CHAIR.fullmatch(word):
        return 1.0
    return 0.0 if word in _NO else np.nan
