"""Every ESP number, with its level, its meaning and what to do about it.

To add one, write its line under its topic and run `python docs/make_pages.py`. The text that the user reads stays where
it is raised or logged, since it names the net or the file. A number keeps its meaning once it is released. No module
with kernels may import this one, or each new message would have them compiled again.
"""

import argparse
import re
import traceback
from functools import partial
from typing import NamedTuple, NoReturn

from espalier.core.errors import EspalierError, HostError


class Message(NamedTuple):
    level: str
    meaning: str
    fix: str = ""


error, warning, info = (partial(Message, level) for level in ("ERROR", "WARNING", "INFO"))


def tag(number: int) -> str:
    """A number as the user sees it."""
    return f"ESP-{number:04d}"


def with_number(failure: Exception) -> str:
    """Any failure in words, after its number."""
    told = numbered(failure)
    return f"{tag(told.number)}: {told}"


class Parser(argparse.ArgumentParser):
    """A command line whose usage errors have a number."""

    def error(self, message: str) -> NoReturn:
        super().error(f"ESP-0753: {message}")


def numbered(failure: Exception) -> EspalierError:
    """Any failure as the user is told of it. That of a bug has its traceback printed."""
    if isinstance(failure, HostError) and failure.number == HostError.number:
        if ours := re.fullmatch(r"ESP-(\d{4}): (.*)", str(failure), re.DOTALL):  # raised by our own Tcl
            return HostError(ours[2], int(ours[1]))
        return HostError(f"OpenROAD refused a request: {failure}")
    if isinstance(failure, EspalierError):
        return failure
    if isinstance(failure, MemoryError):
        return EspalierError("Espalier ran out of memory.", 750)
    if isinstance(failure, OSError):
        return EspalierError(f"{failure.filename}: {failure.strerror}." if failure.filename else f"{failure}.", 14)
    traceback.print_exception(failure)
    return EspalierError(f"Internal error, please report it: {failure!r}.", 15)


_STOCK_REPAIR = "Use the stock `repair_timing`, as the hook does."

TOPICS: dict[str, dict[int, Message]] = {
    "Any command": {
        1: error("OpenROAD refused a request.", "Read its own message, which follows."),
        6: warning("A failed step could not be wholly undone.", "Read the design again."),
        7: error("OpenROAD stopped during a step.", "Read the end of its log."),
        8: info("Inner loops are being compiled, for this first run only."),
        9: info("How long the compiling took."),
        10: error("An option does not exist.", "Use one that `-help` lists."),
        11: error("An option has no value, or one that it does not take.", "See `-help`."),
        12: error("A Python command was given no `openroad.Design`.", "Run under `openroad -python`."),
        13: error("No design is loaded.", "Read one with `read_db`, or `read_lef` and `read_def`."),
        14: error("The system refused to read or write a file.", "Check the path, its rights and the free space."),
        15: error("A bug in Espalier.", "Report it, with the traceback and any saved replay."),
        16: error("The cells have no timing.", "Run `read_liberty`."),
        551: error("There is no room for temporary files.", "Free some space, or set `TMPDIR`."),
        552: error("The timer does not follow edits to this design.", "Call `ord::design_created` first."),
        553: error("A step failed too late to be undone.", "Read the design again."),
        610: warning("A bare number is too small for ps or fF.", "Write its unit, as in `0.1ns`."),
        611: error("A gzipped file is damaged or cut short.", "Copy it again."),
        750: error("Espalier ran out of memory.", "Give it more, or use fewer threads."),
        752: error("A Python function cannot use an argument.", "Change the argument that the message names."),
        753: error("The command line is not understood.", "See `espalier COMMAND --help`."),
    },
    "Installation and hosts": {
        2: error("The engine cannot be found.", "Put `espalier` on `PATH`, or set `ESPALIER_PYTHON`."),
        3: error("The engine does not start.", "Run `espalier doctor`."),
        4: error("The Tcl files and the engine differ in version.", "Source the file that `espalier path` prints."),
        5: error("The engine stopped during a step.", "Check the memory, and report it with the saved replay."),
        30: error("What was named as OpenROAD is not a program.", "Correct `OPENROAD_EXE` or `--openroad`."),
        31: error("There is no OpenROAD, and none can be provided.", "Install one, and set `OPENROAD_EXE`."),
        32: error("OpenROAD's wheel cannot be fetched.", "Check that pip reaches its index."),
        33: error("OpenROAD's wheel has the wrong checksum.", "Check pip's index, and try again."),
        640: error("This OpenROAD lacks a call that Espalier needs.", "Use a supported build."),
        644: error("A bundle cannot be made here, or of this design.", "Use Linux, a new folder and a valid job."),
        645: error("A package does not list its files.", "Install with pip in a new environment."),
        646: error("A bundle's kernels could not be compiled.", "Mend the failure that follows."),
    },
    "The hook": {
        20: error("`ESPALIER_STEPS` names an unknown step.", "Use the names that the message lists."),
        21: error("A variable of options is not a Tcl list.", "Check its quotes and braces."),
        22: warning("Options that only tune the stock algorithm are ignored.", "Leave them out."),
        23: error("No buffer matches a stock option's pattern.", "Change it, or give `-buf_list`."),
        550: warning("Espalier declined a step, and the stock command does it.", "Mend the cause that follows."),
    },
    "Clock trees": {
        100: error("The design has no clock.", "Run `create_clock` or `read_sdc`."),
        101: error("A port has no place for the clock tree to reach.", "Run `place_pins`."),
        103: error("A net that was named is not a clock net.", "Check `-clk_nets` and `-skip_nets`."),
        104: error("Cells are not placed before the clock tree.", "Run `global_placement`."),
        110: error("A cell that was named as a buffer is not one.", "Check `-buf_list` and `-root_buf`."),
        111: error("The libraries have no usable buffer.", "Run `unset_dont_use`, or give `-buf_list`."),
        112: error("Wires have no resistance or capacitance.", "Run `set_wire_rc`."),
        113: error("The design has no rows.", "Run `initialize_floorplan`."),
        114: error("No library cell matches a name.", "Check it, and read its LEF and Liberty."),
        120: error("No usable buffer is one row high.", "Name one with `-buf_list`."),
        121: error("No buffer can drive two others within the limits.", "Relax them, or allow other buffers."),
        122: error("The rows have no room for clock buffers.", "Enlarge the core or the fence."),
        130: error("A clock tree failed its check, and was not kept.", "Follow the message's advice."),
        140: info("The counts of sources, sinks and buffers."),
        141: info("The latency, the skew and the slew at the sinks."),
        142: info("The period with balanced clocks, as promised by the schedule, and as reached."),
        143: info("What limits the period."),
        144: info("The skew with wires at their mapped temperatures."),
        145: warning("The tree breaks a slew, load or fanout limit.", "Relax it, allow other buffers, or make room."),
        146: error("The placement cannot be made legal.", "Mend it, or enlarge the core."),
        700: info("How many clock gates were cloned and merged."),
        170: error("A temperature map cannot be read.", "Correct the line that the message names."),
        180: error("A Liberty file cannot be read.", "Check that it is whole."),
        500: error("No pin or cell on a clock matches a name.", "Check the name."),
        501: error("A pin is in two skew groups.", "Join them, or take it out of one."),
        502: error("No skew group has two pins.", "Give each group its own braces."),
        503: info("What legalisation did to the wire length."),
        504: warning("`improve_placement` failed, so the legal placement stays as it was.", "None is needed."),
        520: warning("Registers have a tree but no defined clock.", "Run `create_generated_clock`."),
        521: warning("Fillers were removed to make room.", "Run `filler_placement` again."),
        522: info("Nets whose pins changed lost their wires and guides.", "Route them again."),
        523: warning("`set_wire_rc` was given for clocks or signals only, so both use it.", "Give both."),
        524: warning("Registers and their buffers are on different supplies.", "Give them a power domain."),
        613: error("The stored clock schedule is damaged or too new.", "Build the tree again, or upgrade."),
        614: info("How many registers are clocked early and late."),
        615: info("Why the clocks were left balanced."),
        616: warning("The tree misses `-max_skew` or `-max_latency`.", "Raise the cap, or allow other buffers."),
        617: error("The design holds no clock schedule.", "Build its tree with Espalier, and keep it as ODB."),
        1350: info("The worse of the uniform and the hot skew before and after, and the buffers that TACO moved."),
    },
    "Global routing": {
        200: info("The figures of the routes."),
        201: error("A cell is not placed before routing.", "Run `global_placement` and `detailed_placement`."),
        202: error("A port is not placed before routing.", "Run `place_pins`."),
        203: warning("Wires have no RC, so routes ignore timing.", "Run `set_wire_rc`."),
        204: error("The allowed layers run in one direction only.", "Widen them with `set_routing_layers`."),
        205: error("The design has no global routes.", "Run `global_route`."),
        206: error("The routes failed their check, which is a bug.", "Report it."),
        207: error("The routes overflow.", "Lower the density, allow more layers, or give `-allow_congestion`."),
        208: warning("Routes that overflow were kept.", "Lower the density, or allow more layers."),
        209: error("A routing report cannot be written.", "Name a file in a writable folder."),
        210: info("The overflow after a round of negotiation."),
        211: info("The figures after an incremental route."),
        212: warning("Nets whose pins have moved are routed again.", "None is needed."),
        720: info("The worst slack after the nets of the worst paths were routed again."),
        213: info("The worst slack after a round of rerouting for timing."),
        220: info("How many nets got a better tree."),
        230: info("How many nets moved to better layers."),
        235: error("An option does not apply to this `-objective`.", "Leave it out."),
        236: warning("No net is critical, so layers ignore timing.", "Check the clocks and `-timing_weight`."),
        240: error("An ISPD routing problem cannot be read.", "Correct the line that the message names."),
        241: error("An ISPD routing result is not valid.", "Correct the net that the message names."),
        242: error("A result cannot be written there.", "Name another file, in a folder that exists."),
        580: error("OpenROAD's router refuses a setting.", "Look up the message of its own that is named."),
        581: error("A pin is outside the die.", "Move its cell inside."),
        582: warning("Guides have no room for some non-default rules.", "Relax the rules, or allow more layers."),
    },
    "Buses": {
        260: error("Nothing that can be routed matches a bus's name.", "Write it as in `-buses {data[*]}`."),
        261: error("The stored buses are of a newer format.", "Upgrade Espalier."),
        262: info("How many buses were routed as buses."),
        263: warning("No bus was found.", "Name one with `-buses`, or lower `-min_bits`."),
        264: warning("A bus cannot keep one shape, so its bits are ordinary nets.", "Mend the cause that is given."),
        265: info("How many other nets made way for the buses."),
        266: warning("Antenna repair changed bits of buses.", "None: the detailed router lays them."),
        270: error("An ICCAD bus problem cannot be read.", "Correct the line that the message names."),
        271: error("An ICCAD bus result cannot be read.", "Correct the line that the message names."),
        272: error("A bus problem contradicts itself or is too large.", "Correct what the message names."),
    },
    "Timing repair": {
        1000: error(
            "An option asks for the stock repair's own search, or an unknown move.",
            "Leave it out, or use the stock command.",
        ),
        1001: error("The logic has a loop.", _STOCK_REPAIR),
        1002: error("A failing path starts at a clock or inside the logic.", _STOCK_REPAIR),
        1003: error("Our timer is far from OpenROAD's on this design.", _STOCK_REPAIR),
        1004: error("Time is borrowed through one latch after another.", _STOCK_REPAIR),
        1005: error("The clocks and exceptions make too many classes of path.", _STOCK_REPAIR),
        1006: error("A net has several drivers.", _STOCK_REPAIR),
        1007: error("The design has fillers, detailed routes or extracted parasitics.", "Repair before those steps."),
        1008: error("A clock is ideal.", "Build the clock trees first, or use the stock command."),
        1009: error("The constraints have `-through`, or paths through set and clear.", _STOCK_REPAIR),
        1010: info("What timing repair changed, and the slacks before and after."),
        1011: info("The progress of timing repair, with `-verbose`."),
        1012: warning("Setup misses its margin after repair.", "Lengthen the period, or raise `-effort`."),
        1013: warning("Hold misses its margin after repair.", "Raise `-max_buffer_percent`, or free the nets."),
        1014: info("The hook gave the hold failures that were left to the stock repair."),
        1015: error("OpenROAD's timer found no gain in our repair of a design that fails setup.", _STOCK_REPAIR),
    },
    "Detailed routing": {
        1100: error("A LEF file cannot be read, or has no routing layers.", "Give every LEF file, whole."),
        1101: error("A DEF file cannot be read.", "Correct it near the words that are quoted."),
        1102: error("A DEF file uses a cell, pin, via or rule that no LEF defines.", "Give every LEF file."),
        1103: error("A net has a pin with no placed metal.", "Place every cell and port."),
        1104: error("A guide file cannot be read, or is another design's.", "Write it again with `write_guides`."),
        1105: error("The tracks or the routing layers make no grid.", "Run `make_tracks`, or choose other layers."),
        1106: error("The design has no route guides.", "Run `global_route` first."),
        1107: error("Only the stock detailed router can do this.", "Use `detailed_route`, as the hook does."),
        1108: error("A net is open, so no wire was kept.", "Check its pins and its fixed wires."),
        1110: info("How far detailed routing has come."),
        1111: warning(
            "Some rules are not modelled.", "Leave `-finish` at `auto`, so that the stock router checks them."
        ),
        1112: info("The stock router is finishing the wires."),
        1113: info("The wires that were drawn."),
        1114: warning("Design rule violations are left.", "Ease the congestion, or allow more layers."),
    },
    "Steiner trees and clock algorithms": {
        754: error("A table of pins or costs cannot be used.", "Correct the line that the message names."),
        755: error("`espalier tree` cannot do as asked.", "See `espalier tree --list` and `--help`."),
    },
    "Whole flows": {
        60: error(
            "Files of OpenROAD-flow-scripts are missing or unreadable.", "Run `make` further, or check the path."
        ),
        300: error("What was given as a job is not one.", "Give a TOML job, or a flow's configuration or folder."),
        301: error("A job's key is unknown, or given twice.", "Correct the key."),
        302: error("A job's key or flag has a wrong value.", "Correct the value."),
        303: error("A job lacks an input.", "Give it as a flag or a key."),
        305: error("`results.json` is missing, damaged or too new.", "Run again, or upgrade Espalier."),
        306: error("A stage of the flow failed.", "Read the cause that follows, and the log."),
        307: error("The results would replace an input.", "Give another folder with `--out`."),
        308: error("A comparison has no step of Espalier's.", "Give `--steps`."),
        309: error("The stock side of a comparison failed.", "Read the cause that follows."),
        310: error("The design is empty, unplaced or already routed.", "Give it as it was after placement."),
        311: error("No clock reaches a register.", "Check `create_clock`, and give every Liberty file."),
        312: error("A layer's capacitance is unknown.", "Give a setup script that calls `set_wire_rc`."),
        313: error("Detailed routing left nets open.", "See the log for their names."),
        320: error("A LibreLane run is unfinished or damaged.", "Run LibreLane further, or again."),
        612: error("A sign-off corner is misnamed or lacks cells.", "Give it its own name and all its libraries."),
        647: error("A SiliconCompiler project has no OpenROAD task.", "Load its target or flow first."),
        648: error("A SiliconCompiler job is unfinished or damaged.", "Name one job, and run it further."),
        751: warning("No script calls `set_wire_rc`, so the LEF's values are used.", "Give a setup script."),
        756: error("The output folder is in use or cannot be written.", "Give another with `--out`."),
    },
    "Sweeps": {
        370: error("A setting to try is unknown or has no valid values.", "Write it as in `--try cts.effort=1,3`."),
        371: error("There are too many combinations.", "Try fewer values."),
        372: error("OpenROAD does not start.", "Run `espalier doctor`."),
        373: error("Ray is missing, or its cluster cannot be joined.", "Install `espalier-eda[ray]`; check `--ray`."),
        374: error("A Ray worker cannot run Espalier.", "Install it on every worker."),
        375: error("A worker has another version of a tool.", "Install the same on every worker."),
        376: error(
            "An input changed, or cannot be sent to the workers.", "Keep it unchanged, and name it with no `..`."
        ),
        758: error("A run of a sweep was stopped before it finished.", "Raise `--timeout`, or lower `--jobs`."),
        377: error("The folder holds a sweep that cannot be read.", "Upgrade, or give another `--out`."),
        378: error("The settings to try would change nothing.", "Check `--steps` and `--try`."),
        641: error("There is no token for the cluster.", "Copy the head's, or set `RAY_AUTH_TOKEN`."),
        642: error("This Ray has no authentication.", "Upgrade it."),
        643: error("A node cannot listen at that address.", "Change `--listen` or `--port`."),
    },
    "Viewing and verifying": {
        340: error("A result file cannot be written.", "Name a file in a writable folder."),
        341: error("A result file is of a newer format.", "Upgrade Espalier."),
        342: error("A result file cannot be opened.", "Check the path."),
        343: error("A file is not a result, or is damaged.", "Write one with `espalier::write_result`."),
        344: error("There is no design to save.", "Read one first."),
        345: info("A result file was written."),
        350: error("A file is not one whole Verilog netlist.", "Give one that `write_verilog` wrote."),
        351: error("A netlist cannot be opened.", "Check the path."),
        352: error("A netlist needs a preprocessor.", "Run `iverilog -E` on it."),
        353: error("The top module is not clear.", "Name it with `--top`."),
        354: error("A netlist has a line that cannot be used.", "Give a structural netlist."),
        355: error("A netlist uses a cell that no library has.", "Add its file to `--lib`."),
        356: error("No libraries were given.", "Give `--lib`."),
        357: error("There are no two netlists to compare at that path.", "Give both, or a flow's folder."),
        360: error("A net does not exist, or has nothing to draw.", "Choose another."),
        361: error("KLayout cannot read the layout.", "Check the design's LEF files."),
        362: error("There is nothing to view at that path.", "Give a result file, an ODB or a flow's folder."),
        363: error("OpenROAD cannot open a database.", "Use the OpenROAD that wrote it."),
        364: error("KLayout cannot be found.", "Install it, give `--klayout`, or draw with `--png`."),
        365: error("There is no display.", "Set `DISPLAY`, or draw with `--png`."),
        366: error("The name for `--png` has another ending.", "End it in `.png`."),
        757: error("A cell's logic function cannot be read.", "Correct it in the Liberty file."),
    },
    "Replays": {
        400: info("A step was saved for `espalier replay`."),
        401: error("`-save_replay` names a place that cannot be written.", "Name a file in a writable folder."),
        402: warning("A replay could not be saved.", "Check the folder and its free space."),
        403: warning("A step could not be recorded.", "Check `TMPDIR`."),
        410: error("A file is not a replay, or is damaged.", "Copy it again, still gzipped."),
        411: error("A replay cannot be opened.", "Check the path."),
        412: error("A replay is of a newer format.", "Upgrade Espalier."),
        413: error("A replay holds a step that this version lacks.", "Use the version that saved it."),
        414: error("A replay holds an option that this version refuses.", "Use the version that saved it."),
    },
    "Manufacture": {
        1300: error("The cone program for wires' places failed.", "Report the design."),
        1301: error("A panel has more wires side by side than tracks.", "Remove the global routes' overflow."),
        1310: error("The design has no detailed wires.", "Run `detailed_route` first."),
        1311: error("A map would have over a million windows.", "Raise `-window`."),
        1312: info("A map was written for KLayout."),
        1313: error("`-fill_curve` cannot be read.", "Give pairs of densities from 0 to 1."),
        1314: warning("Metal is denser than the model of polishing holds for.", "Check the kit's density rules."),
        1320: error("Wires cannot be spread once they are extracted.", "Spread them before `extract_parasitics`."),
        1321: error("No layer's wires may be spread.", "Leave the step out."),
        1322: warning("Some layers' wires may not be spread.", "None is needed: they stay as they are."),
        1323: error("Spreading would add antenna violations.", "Lower `-max_width`, or repair with a margin first."),
        1324: info("What `spread_wires` changed."),
    },
    "Double patterning": {
        1450: error("A file cannot be read as a layout.", "Give a whole GDS or OASIS file."),
        1451: error("The layout has no polygons on that layer.", "Give `--layer` one of those that are listed."),
        1452: error("The layout has several top cells, or none of that name.", "Give `--cell`."),
        1453: error("A layer has too many shapes to decompose.", "Give a smaller cell, or clip the layout."),
        1454: error("The same-mask spacing or the overlap is out of range.", "Give it in µm."),
        1455: error("Masks failed their own check.", "Report the layout."),
        1456: error("The layers or the spacing of two masks are missing or wrong.", "Give routing layers, and both."),
        1457: warning("Two masks cannot print a layer.", "Route with `-double_pattern`, or widen the marked gaps."),
        1458: warning("DEF cannot hold the masks of the cells' own metal.", "Use `-mask_gds`."),
        1459: info("Masks or their markers were written."),
    },
    "Lithography": {
        1400: error("The source's ring has no width.", "Give an inner sigma below the outer."),
        1401: error("The optics cannot print a layer's wires.", "Give that layer's wavelength and aperture."),
        1402: error("A lithography table cannot be used.", "Correct the line that is named."),
        1403: error("A layer to simulate, or one of a table, is not in the design.", "Use the LEF's names."),
        1404: error("The LEF lacks the vias for test patterns.", "Give the technology's LEF."),
        1405: error("`-area` is no box on the die.", "Give left, bottom, right and top, in um."),
        1406: error("A DEF file cannot be checked for hotspots.", "Give a routed design and all its LEF files."),
        1407: error("`-litho_table` and `-double_pattern` do not go together.", "Give one of them."),
    },
    "Floorplan and optical studies": {
        1200: error("A floorplan has too many blocks, or is too large.", "Merge some, or check `--scale`."),
        1201: error(
            "The blocks do not fit the outline.", "Enlarge it, lower `--halo` or `--guard`, or raise `--effort`."
        ),
        1202: error("The macros leave the standard cells too little room.", "Enlarge the core, or lower `--halo`."),
        1203: error("A Bookshelf file cannot be read.", "Correct the line that the message names."),
        1204: error("A name matches no block, or `--analog` matches all.", "Use instance or master names."),
        1205: error("A spectrum cannot be used.", "Give each block one level at each of two or more frequencies."),
        1206: error("No noise falls where an analog block has gain.", "Check `--noise` and the blocks' power."),
        759: error("A stored floorplan names a macro that the design lacks.", "Run `espalier floorplan` again."),
        1207: error("A design is not at the stage of macro placement.", "Give it as `initialize_floorplan` left it."),
        1208: error("OpenROAD refuses a floorplan once pins are on tracks.", "Raise `--halo`."),
        1209: error("A table of spectra or pins cannot be read.", "Correct the header, or the line that is named."),
        1210: error("OpenROAD cannot open a study's design.", "Give an `.odb`, or a `.tcl` script that loads one."),
        1211: error("An option does not suit this kind of input.", "Leave it out, or correct it."),
        1212: error("A floorplan failed its own check.", "Report the design."),
        1220: error("A file of optical devices cannot be used.", "Correct the key or the line that is named."),
        1221: error("A net in a table of pins has no one driver and a load.", "Give it one `out` row and an `in` row."),
        1222: error("The buses are beyond a limit of `espalier optical`.", "Study fewer, or check `--scale`."),
        1223: error("No bus was found to study.", "Name one with `--buses`."),
        1224: error("A pin of a bus is not placed.", "Place the cells and the ports first."),
        1225: error("A plan of optical links failed its own check.", "Report the design."),
    },
    "Cooling and droplet studies": {
        1250: error("A biochip case cannot be read, or has a section that is not supported.", "Correct that line."),
        1251: error("A biochip case is beyond a limit.", "Split the assay."),
        1252: error("A biochip case contradicts itself.", "Move the droplet or the blockage that it names."),
        1253: error("A droplet could not arrive in time even alone.", "Open a way, or allow more time."),
        1254: error("An electrode sequence cannot be read.", "Correct that line."),
        1255: error("No route was found for some droplets.", "Allow more time or room, or raise `--effort`."),
        1256: error("A droplet plan failed its own check.", "Report the case."),
        1270: error("A stack file cannot be used.", "Correct the key that it names."),
        1271: error("A stack has too few or too many dies or cells.", "Change its `size` or `channel_width`."),
        1272: error("A HotSpot floorplan or power trace cannot be used.", "Correct that line."),
        1273: error("A die draws no power, or far too much.", "Check its files and their units, or give `watts`."),
        1274: error("The forbidden boxes leave no way for a channel.", "Make them smaller."),
        1275: error("No cooling network was found within the limits.", "Relax one, or make the channels higher."),
        1276: error("HotSpot does not confirm the temperatures.", "Check that it has SuperLU, or report the stack."),
        1277: error("HotSpot cannot be run.", "Give `--hotspot` the path of HotSpot 7, built with SuperLU."),
    },
}
