"""The model beyond the paper. A run of the paper's model calls nothing in here."""

from .ageing import Ageing
from .nucleating import Nucleating
