"""Where figures go, and how they are written."""

import os
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure


def output_path(name: str) -> Path:
    """Where a notebook writes: `MTCORE_FIGURES`, or `figures/` beside `notebooks/`, or here."""
    here = Path.cwd()
    beside = here.name == "notebooks" and (here.parent / "figures").is_dir()
    folder = Path(os.environ.get("MTCORE_FIGURES") or (here.parent if beside else here) / "figures")
    folder.mkdir(parents=True, exist_ok=True)
    return folder / name


def save(fig: Figure, name: str) -> None:
    """Write `name.png` and `name.pdf`, fit for print and the same byte for byte on a rerun."""
    fig.savefig(output_path(f"{name}.png"), dpi=200, metadata={"Software": None})
    with mpl.rc_context({"pdf.fonttype": 42}):  # publishers refuse Type 3 fonts
        undated = {"CreationDate": None, "Creator": None, "Producer": None}
        fig.savefig(output_path(f"{name}.pdf"), dpi=300, metadata=undated)
