"""The example chip in SiliconCompiler, from placement on. Takes the chip's folder, and a cluster size or `default`."""

import sys

from siliconcompiler import ASIC, Design, Flowgraph
from siliconcompiler.tools.builtin.importfiles import ImportFilesTask
from siliconcompiler.tools.openroad import OpenROADPDK, OpenROADStdCellLibrary
from siliconcompiler.tools.openroad.clock_tree_synthesis import CTSTask
from siliconcompiler.tools.openroad.detailed_placement import DetailedPlacementTask
from siliconcompiler.tools.openroad.global_route import GlobalRouteTask
from siliconcompiler.tools.openroad.repair_timing import PostRouteRepairTimingTask, RepairTimingTask

from espalier.tools.siliconcompiler import switch_on

chip, cluster_size = sys.argv[1:]

pdk = OpenROADPDK()
pdk.set_name("kit")
pdk.set_dataroot("chip", chip)
with pdk.active_dataroot("chip"), pdk.active_fileset("lef"):
    pdk.add_file("tech.lef")
    pdk.add_aprtechfileset("openroad")
pdk.set_aprroutinglayers(min="M2", max="M6")
pdk.set_openroad_rclayers(signal="M3", clock="M4")
for layer, ohms in {"M1": 30, "M2": 24, "M3": 24, "M4": 5, "M5": 5, "M6": 1}.items():
    pdk.add_openroad_rclayer("typical", "routing", layer, ohms, 0.15e-15)
    pdk.set_openroad_globalroutingderating(layer, 0.3)

cells = OpenROADStdCellLibrary()
cells.set_name("cells")
cells.set_dataroot("chip", chip)
cells.add_asic_pdk(pdk)
cells.add_asic_celllist("clkbuf", ["BUF_X4", "BUF_X8"])
cells.set_openroad_placement_density(0.7)
with cells.active_dataroot("chip"):
    with cells.active_fileset("lef"):
        cells.add_file("cells.lef")
        cells.add_asic_aprfileset()
    for corner in "typical", "slow":
        with cells.active_fileset(corner):
            cells.add_file(f"{corner}.lib")
            cells.add_asic_libcornerfileset(corner, "nldm")

design = Design("mixer")
design.set_dataroot("chip", chip)
with design.active_dataroot("chip"), design.active_fileset("sdc"):
    design.set_topmodule("mixer")
    design.add_file("constraints.sdc")

flow = Flowgraph("from_placement")
tasks = {"import": ImportFilesTask, "place": DetailedPlacementTask, "cts": CTSTask}
tasks |= {"repair": RepairTimingTask, "route": GlobalRouteTask, "repair_routed": PostRouteRepairTimingTask}
for before, (step, task) in zip([None, *tasks], tasks.items(), strict=False):
    flow.node(step, task())
    if before:
        flow.edge(before, step)

project = ASIC(design)
project.add_fileset("sdc")
project.set_mainlib(cells)
project.set_pdk("kit")
project.set_flow(flow)
project.set_asic_delaymodel("nldm")
for corner in "typical", "slow":
    scenario = project.constraint.timing.make_scenario(corner)
    scenario.add_libcorner(corner)
    scenario.set_pexcorner("typical")
    scenario.add_check(["setup", "hold", "power"])
project.option.set_nodashboard(True)
project.set("option", "scheduler", "maxthreads", 1)
ImportFilesTask.find_task(project).add_import_file("mixer.def")
PostRouteRepairTimingTask.find_task(project).set_openroad_rszenable(True)

switch_on(project, cts_args="-effort 0.2", repair_args="-max_passes 3 -verbose")

if cluster_size != "default":
    CTSTask.find_task(project).set("var", "cts_cluster_size", int(cluster_size))
if __name__ == "__main__":
    project.run()
