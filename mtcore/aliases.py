"""The modules' former names, which released programs and copied notebooks still import."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "mtcore.chunks": "mtcore.sweeps.chunks",
    "mtcore.compendium": "mtcore.cli.compendium",
    "mtcore.diagnostics": "mtcore.fitting.diagnostics",
    "mtcore.fit_form": "mtcore.widgets.fit_form",
    "mtcore.fits": "mtcore.fitting.result",
    "mtcore.objective": "mtcore.fitting.objective",
    "mtcore.paper": "mtcore.plot.paper",
    "mtcore.protocol": "mtcore.simulation.arguments",
    "mtcore.runs": "mtcore.simulation.runs",
    "mtcore.search": "mtcore.fitting.search",
    "mtcore.store": "mtcore.sweeps.store",
}


class MovedModules:
    """An import hook that answers a former name with the module itself, on first use."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])
