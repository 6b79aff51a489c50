"""Former names, which released programs, copied notebooks and pickles still use.

This is the only place where mtcore knows of mtplate, and nothing here is loaded until it is used.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

from .lazy import load_on_first_use

# The former package, today's package, and the modules that went there. After = comes a new name.
MOVES = [
    ("mtcore", "mtcore.sweeps", "chunks store"),
    ("mtcore", "mtcore.simulation", "protocol=arguments runs"),
    ("mtcore.simulation", "mtcore.simulation", "axes=points"),
    ("mtcore", "mtcore.cli", "compendium"),
    ("mtcore.plot", "mtcore", "paper"),
    ("mtcore", "mtplate.fitting", "diagnostics fits=result objective search"),
    ("mtcore", "mtplate.form", "fit_form"),
    ("mtcore.cli", "mtplate.cli", "fit plate read summarise"),
    ("mtcore.fitting", "mtplate.comparing", "actions candidates preparing ranking scanning sizes"),
    ("mtcore.fitting", "mtplate.comparing", "conclusions=ranking_in_words evidence=scores"),
    ("mtcore.fitting", "mtplate.comparing", "screening standings=ties"),
    ("mtcore.fitting", "mtplate.describing", "contrasts doses=series hill ratios scaling summary"),
    ("mtcore.fitting", "mtplate.describing", "findings=contrast_in_words wells wording"),
    ("mtcore.fitting", "mtplate.fitting", "arguments diagnostics estimates fit_curves guesses"),
    ("mtcore.fitting", "mtplate.fitting", "objective polymer priors result search task"),
    ("mtcore.fitting", "mtplate.fitting", "uncertainty verdict=trust"),
    ("mtcore.plot", "mtplate.plot", "contrasts fits plates rankings report"),
    ("mtcore.reading", "mtplate.reading.cells", "calamine cells=sheet files names repairs times"),
    ("mtcore.reading", "mtplate.reading.layouts", "amounts blanks factors layouts=labelling maps"),
    ("mtcore.reading", "mtplate.reading.tables", "axes blocks clocks curves grids lists reads"),
    ("mtcore.reading", "mtplate.reading.tables", "signals survey tables=table"),
    ("mtcore.solvers.characteristics", "mtcore.solvers.characteristics", "capped=layers"),
    ("mtcore.solvers", "mtplate.fitting", "assembly"),
    ("mtcore.widgets", "mtplate.form", "fit_form uploads"),
]
MOVED = {
    f"{former}.{name.partition('=')[0]}": f"{package}.{name.rpartition('=')[2]}"
    for former, package, names in MOVES
    for name in names.split()
}
READING = {"mtplate.reading": ["read_curves", "with_layout"]}
ANALYSING = {
    "mtplate.describing": ["Contrast", "contrast", "summarise"],
    "mtplate.fitting": ["Fit", "FitWarning", "fit", "open_fit"],
    "mtplate.comparing": ["Ranking", "compare"],
}
PLOTS = "actions conditions curves dose_response effects fit plate ranking ratios replicates"
PLOTTING = {"mtplate.plot": [*PLOTS.split(), "shorten", "summary"]}
# Packages that are gone, and the names that they offered beside their modules.
DISSOLVED = {
    "mtcore.fitting": ANALYSING | {"mtplate.fitting.arguments": ["LOSSES", "MECHANISMS"]},
    "mtcore.reading": READING | {"mtplate.reading.contents": ["Contents"]},
}
FORMER_COMMANDS = ("read", "summarise", "fit")


def run_former_command(words: list[str]) -> int:
    return import_module("mtplate.cli").main(words, program="mtcore")


class MovedModules:
    """An import hook. A moved module is one object under both names, and so are its classes."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in MOVED and name not in DISSOLVED:
            return None
        return ModuleSpec(name, self, is_package=name in DISSOLVED)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in DISSOLVED:
            load_on_first_use(module.__name__, DISSOLVED[module.__name__])
        else:
            sys.modules[module.__name__] = import_module(MOVED[module.__name__])
