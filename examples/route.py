"""The example chip from placement to routed.def, in OpenROAD's Python shell:

espalier openroad -exit -python examples/route.py
"""

from pathlib import Path

from openroad import Design, Tech

import espalier

chip = Path(__file__).resolve().parent / "chip"
tech = Tech()
tech.readLef(str(chip / "tech.lef"))
tech.readLef(str(chip / "cells.lef"))
tech.readLiberty(str(chip / "typical.lib"))
design = Design(tech)
design.readDef(str(chip / "placed.def"))
design.evalTclString(f"read_sdc {{{chip / 'constraints.sdc'}}}")
design.evalTclString(f"source {{{chip / 'setup.tcl'}}}")

espalier.clock_tree_synthesis(design)
design.evalTclString("detailed_placement")
design.evalTclString("estimate_parasitics -placement")
espalier.repair_timing(design)
espalier.global_route(design)
design.evalTclString("estimate_parasitics -global_routing")
espalier.report(design)
design.evalTclString("report_worst_slack")

espalier.detailed_route(design, output_drc="drc.rpt")
design.writeDef("routed.def")
