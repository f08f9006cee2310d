"""Write the example's technology and library again, and place its netlist: `python make.py [FOLDER]`."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import abstracts
import liberty
import netlist
import technology

SOURCE = Path(__file__).resolve().parent


def library_files() -> dict[str, str]:
    files = {
        "tech.lef": technology.lef(),
        "cells.lef": abstracts.lef(),
        "setup.tcl": technology.setup(),
        "rcx.rules": technology.extraction_rules(),
        **{f"{corner.name}.lib": liberty.library(corner) for corner in liberty.CORNERS},
    }
    return {name: "\n".join(lines) + "\n" for name, lines in files.items()}


def main(folder: Path) -> None:
    for name, text in library_files().items():
        (folder / name).write_text(text)
    with tempfile.TemporaryDirectory() as scratch:
        verilog = Path(scratch, "mixer.v")
        verilog.write_text("\n".join(netlist.verilog()) + "\n")
        command = [sys.executable, "-m", "espalier", "openroad", "-exit", str(SOURCE / "place.tcl")]
        subprocess.run(command, cwd=folder, env=os.environ | {"NETLIST": str(verilog)}, check=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else SOURCE.parent)
