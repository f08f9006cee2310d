"""Every tuned number of clock tree synthesis, with its unit and its reason.

A weight is in the cost's unit, in which a balanced tree's energy and area come to 1 (see `cost`). A *stage* is the
least delay of a fully loaded buffer, so that one number suits every process. A dictionary is by objective.
"""

# Slews and limits

SINK_SLEW_FANOUT = {"timing": 5.9, "skew": 3.5}  # an inverter's slew at this fanout is added to a buffer's sharpest
BUFFER_GAIN = 2.5  # a buffer's input is a smaller share of its drive than an inverter's is, by this factor
MULTISTAGE_SLEW = 0.6  # of the median: a sharper inverter has three stages, and says nothing of the process
FORK_FANOUT = 2.5  # input pins: two buffers and their wire, the least load that a tree needs
TRUNK_SLEW = 2.0  # sink slews: a buffer's input can be slower, since no data path sees it
LEAST_SLEW = 1.5  # sharpest slews: any less takes a buffer for every few pins
HOPELESS_SLEW = 2.5  # sharpest slews, under a limit that no buffer can keep: what the objective `skew` builds for
LIMIT_SHARE = 0.85  # of a hard limit on slew, load or pulse width; the rest is for the routes' detours
MAX_FANOUT = 96  # pins: wiring a net takes the square of this, and no buffer gains by driving more
LOADS_PER_BUFFER = 12  # few enough to hold on any process: to judge whether a fence has room for its buffers
TRUNK_SLEW_STEPS = (1.0, 0.8, 0.64, 0.5)  # of the usual: tried in turn until pulses are wide enough
FIRST_PULSE_GUARD = 1.25  # the guard band on duty-cycle distortion, before the timer has corrected the model
PULSE_GUARD = 2.0  # within this guard band, the timer is asked for falling edges too

# The wire's uncertainty. Vias, low layers and another shape of tree make a routed delay about twice its estimate.

WIRE_DELAY_SIGMA = 0.5  # of a wire's estimated delay
POOR_ROUTE_DELAY = 4.5  # estimated delays: the worst that routes were seen to have
POOR_ROUTE_SLEW = 1.2  # slew limits: what such a route may have

# Skew after routing, which `-objective skew` builds for. The sigmas are fitted to extracted trees of three processes.

LEAF_SHAPE_SIGMA, TRUNK_SHAPE_SIGMA = 0.07, 0.045  # see `shape_error`: upper layers have room for the planned shape
LOAD_SIGMA = 0.065  # of one net's wire capacitance, with what its slew adds in the next cell
RESISTANCE_SIGMA = 1.0  # of all wire delays together: the estimate has no vias, and one layer
TRUNK_SIGMA, LEAF_SIGMA = 0.3, 0.2  # of all wire capacitance together: most is to neighbours that are not there yet
ROUTED_SKEW_WEIGHT = 0.4  # for its logarithm: a tenth less is worth 4% of clock power
ESTIMATED_SKEW_WEIGHT = 0.05  # likewise: timing repair works on the estimate
ROUTED_LATENCY_WEIGHT = 0.5  # half that of `skew`, since small nets take more levels
FINE_ROUTED_SKEW = 1 / 200  # stages: a smaller spread is worth no power
ROUTED_THRESHOLD = 0.3  # of PROPAGATION_THRESHOLD, which is as large as the whole skew here
BUILD_LATENCY_FACTORS = (2.0, 1.0, 0.7)  # on the weight of latency, for each first tree; a large one takes the first
LEVEL_SKEW_WEIGHT = 0.3  # for the logarithm of what one level adds to the skew of the others
OTHER_LEVELS_SKEW = 0.02  # stages: about what that is
LEVEL_LOAD_SIGMA = 0.1  # for LOAD_SIGMA, before the errors that are common to the chip have been evened out
MEAN_RADIUS = 0.7  # of a cluster's radius: the distance to its mean pin
MORE_BUFFERS = (1.12, 14)  # than a level needs: by this factor at each step, and for this many steps

# The cost

ENERGY_WEIGHT = 0.97  # area has the rest, and only breaks ties
LEAST_ACTIVITY = 0.05  # of the fastest clock: a gate that seems always shut is open in some mode
WNS_WEIGHT = {"timing": 3.0, "skew": 6.0}  # for a whole period of slack: 1% of period is worth 3% of clock power
TNS_WEIGHT = {"timing": 0.01, "skew": 0.0}  # for a balanced tree's TNS: enough to help endpoints that are not the worst
TAIL_PINS = 250  # pins for each endpoint that shares a second WNS weight in a large tree: about those that skew helps
TNS_FLOOR = 0.25  # periods, added to that TNS, so that a chip with hardly any does not make it dear
HOLD_WEIGHT = 3.0  # setup's WNS weights: a hold violation costs a delay cell, or the chip
LATEST_WEIGHT = 0.18  # for the whole latency of the latest register, on which ports and variation depend
SKEW_WEIGHT = 0.4  # for a balanced tree's mean squared skew
DRIFT_WEIGHT = 0.005  # for every register a stage off its schedule: only a tie-break, as the checks hold them
PIN_LATENCY_WEIGHT = 0.5  # for a pin a stage off the latency that the user set
WINDOW_WEIGHT = 0.5  # for a pin a stage outside its window: more than any move saves
# For a balanced tree's latency. Inputs lose hold to it, most of all at slow corners, which may not be loaded. So it
# counts wherever ports are timed against the real clock, and where there is no period to win, enough to beat stock's.
# In a large tree derates turn latency into period, and the trunk that sets it draws little of the power.
LATENCY_WEIGHT = {"ports": 0.15, "repairable": 0.35, "large": 0.4, "skew": 1.0, "met": 2.0}
SPARE_LATENCIES = 2.0  # of slack at the ports, which no corner uses up: a lower latency is then worth no power
# In a tree with fewer registers than this, one buffer is a large share of very little power, so timing weighs more.
FEW_REGISTERS, MOST_TIMING_SCALE = 400, 3.0
SLOW_PERIOD = 25.0  # stages: a slower clock makes a ps of hold slack no cheaper
SETUP_GOAL = 0.03  # periods: routing takes slack that placement promised, so there is a gain this far past zero
TAU = (0.012, 0.003)  # periods, first and last: log-sum-exp smoothing, wide to see many paths and then close to WNS
# Registers' shares of the tree, for a whole excess. It starts low, so that moves can pass through limits, and ends at
# a constant plus a share for each register: more than any move saves.
FIRST_VIOLATION_WEIGHT = {"timing": 3.0, "skew": 30.0}
LAST_VIOLATION_WEIGHT = (400, 2)
PENALTY_ONSET = 0.97  # of a limit: where it starts to cost, so that a tree settles just inside it
OVERLAP_EXCESS = 0.01  # excesses, for a cell that pushes others aside
PULSE_EXCESS = 0.1  # usual slews: a pulse this much too narrow is one whole excess
CAP_WEIGHT = 10.0  # the factor, in the end, on the user's own cap or hold margin, which no gain in period may pay for
ESCALATION = 4.0  # the factor on a missed cap, or on failed hold, in each further pass
# Before there is a tree to measure: its load over its pins', its area over full buffers', its energy over the load's,
# and its latency in stages, which past FULL_SEARCH_PINS grows as the die's side. Only the first tree's sizes use them.
GUESSED_LOAD, GUESSED_AREA, GUESSED_ENERGY, GUESSED_LATENCY = 1.5, 1.2, 1.7, 3.5

# Balance and caps

FINE_SKEW = {"timing": 0.1, "skew": 1 / 60}  # stages: a smaller spread of latencies is worth no power
BALANCE_WINDOW = 0.35  # stages: no move takes a register of a balanced tree further from the rest
PIN_LATENCY_WINDOW = 0.1  # stages, each way: about what sizes and places can meet, for a set latency or a skew group
LEAST_SKEW = 0.3  # stages: pressed below this, a tree only grows
LEAST_LATENCY = 0.85  # of a tree that was built for latency, likewise
SKEW_CAP_SHARE = 0.9  # of the user's cap; the rest is for the search's errors
LATENCY_CAP_SHARE = 0.98  # of the user's cap; the rest is for the model's errors

# Timing checks within a round

CRITICAL_RANGE = 5.0  # taus: a check with more slack is under 1% critical, and only bounds its pins
MOST_CRITICAL = (10_000, 6)  # checks, and more for each node: this bounds a round's time
UNSHARED_PATH = 0.8  # of a change in a clock path: about this much is not common to both pins, and so is derated
MOST_CRPR_LOSS = 0.4  # stages of credit that one move may risk: all that a small tree has, and a sixth of a large one's
# The share of a check's slack that each of its pins may use in a round, and the progress at which it has each value.
# At a half no check can fail, even if both pins move.
SLACK_BUDGET, SLACK_BUDGET_PROGRESS = (1.0, 0.5), (0.3, 0.8)

# The schedule

SCHEDULE_RANGE = 0.12  # shortest periods, each way: more gains little, and each ps is bought with buffers
MOVE_COST = 2.0  # ps of TNS for each ps that a register moves: the search finds the lesser gains itself
HOLD_MARGIN = 0.3  # stages, for corners that are not loaded
HOLD_MARGIN_RATIO = 0.15  # of a scheduled skew, which scales with the corner unlike the data path that it races
HOLD_TOLERANCE_PERIODS, HOLD_TOLERANCE_STAGES = 0.01, 0.25  # the less: what any check may lose to the tree's errors
BALANCE_ERROR = 0.05  # stages: no balanced tree is sure to keep less hold slack than this
LEAST_GAIN = 0.004  # periods: skew that gains less does not pay, since repair and routing move it as much
BUILT_GAIN = 0.5  # of a schedule's gain, which needs a tree built to it: a search from balance finds the rest
LEAST_REPAIR = 0.06  # periods: a smaller expected gain says less of the critical paths than their slacks do
MET_SLACK = 0.01  # periods: with less, the model cannot tell that a chip meets timing
REPAIR_ERROR = 0.5  # of the gain that repair is expected to make: how far off that typically is
# Registers may drift this many times as far as the schedule moves any, plus this many stages, to save buffers.
DRIFT_RATIO, DRIFT_STAGES = 2.0, 0.75
NOTABLE_SHIFT = 0.1  # stages: a pin nearer to balance is not reported as moved

# The first tree

LEVEL_RANGE = 0.55  # stages: targets this close share a level, since one more buffer would overshoot
LEAF_RANGE = 0.25  # stages: the same for the registers of a large tree, where a leaf's size makes up the difference
# A search for timing mends an overfull net, and saves buffers by it. One for skew is too short for that.
CLUSTER_FILL = {"timing": 0.93, "skew": 0.85}  # of the slew limit, which clusters are cut for
SIZING_TOLERANCE = {"timing": 0.06, "skew": 0.0}  # of a limit: how far past it a cell is still sized
NET_TOLERANCE = {"timing": 1.2, "skew": 1.05}  # limits: a net that is further over is split
DME_PINS = 4  # registers: the merging point of more lies close to their centre
FANOUT_FILL = 0.9  # of a limit on fanout, since clusters come out uneven
PATH_FILL = 0.85  # of -distance_between_buffers, since a buffer may find no site just there
MAX_LEVELS = 400  # only a chain of repeaters across a die comes near
REPEATER_STEP = 1.5  # the factor by which a repeater looks further when something is in its way
STEINER_SHARE = 0.66  # of a zero-skew tree's wire: what a shallow Steiner tree takes
ELMORE_SHARE = 0.3  # of its radius's resistance times its load: a net's worst Elmore delay
WIDEST_SHARE = 0.25  # of the widest cluster's radius in the typical one's, as evening out narrows it
UPSTREAM_LOAD = 2  # a buffer's input needs a share of the buffer above, which costs about as much as the load itself
MOST_LEVELS_ABOVE = 3  # that a level's delay is taken to recur in, when it gathers few pins
CLUSTER_NEIGHBOURS = 4  # pins or clusters: a farther one is never the best
BALANCING_PASSES = 16  # of Lloyd's method, after which few pins still change cluster
BALANCING_STEP, BALANCING_CLIP = 0.4, 0.6  # radii for a cluster's whole excess load, and its bound: more oscillates
LEVEL_SIZING_PASSES = 2  # a level's best size depends on the next one's
LEVEL_SIZES = 8  # that are tried for a level, so that a rich library costs no more
LEVEL_VIOLATION_WEIGHT = 30.0  # registers' shares of the tree: sizing a level must not break limits

# The trunk of a large tree

TRUNK_ROUNDS = 10  # after which the errors within leaf nets are the larger
TRUNK_FINE_SKEW = 0.05  # stages: regions are balanced this well even for timing, since all paths between them feel it
TRUNK_VIOLATION_WEIGHT = 30.0  # registers' shares of the tree: with more, a slew is mended at any cost in balance

# Clock gates

GATE_LEAD = 3.0  # stages: how much sooner than its registers a gate is taken to be clocked, before there is a tree
SHIFT_SLACK_SHARE = 0.25  # of an enable's spare slack, for one gate's move: several gates may share the net
SHIFT_DELAY = 0.5  # stages that a move may add to an enable: more could break its slew limit
LEVEL_FANOUT = 8.0  # by which a level of buffers multiplies the load that can be driven
STEINER_CONSTANT = 0.76  # a Steiner tree over n random pins is this times sqrt(n * area) (Chung and Hwang, 1979)
ENABLE_SLEW_COST = 1.5  # of the delay that load adds to an enable, since a slower edge needs more setup time too
MERGE_MARGIN = 1.0  # stages of slack that a merged enable must keep: the error of that estimate
CRITICAL_GATE = 0.01  # periods: an enable this near to the worst slack limits the period
CLONE_ENERGY = 0.25  # of energy's weight: a failing enable is the one path that neither skew nor sizing shortens much

# Placement

OVERLAP_ROWS = 8  # a cell goes this much further for free sites before it has other cells pushed aside
SEARCH_ROWS = 24  # a move whose cell finds no place this near is not worth timing

# The search

ROUNDS = {"timing": 30, "skew": 10}  # at effort 1: more gain under 0.5%
# The timer corrects the model after each pass: (progress at its start, at its end, its share of the rounds).
PASSES = ((0.0, 0.4, 0.4), (0.4, 1.0, 0.6), (1.0, 1.0, 0.12))
BRIEF_PASSES = ((0.0, 1.0, 0.8), (1.0, 1.0, 0.25))  # where slack is not the aim
# Past MANY_PINS. The second is on the worst paths alone, and keeps a wide tau, as a chain of them must move together.
LARGE_PASSES = ((0.0, 1.0, 0.5), (0.1, 0.5, 0.8))
EXTRA_PASSES = 2  # if a cap is missed, an unchecked path fails hold, or a register's output has become too slow
TRIAL_ROUNDS = 0.3  # of the rounds: enough to tell whether skew gains anything
AGREEMENT = 0.03  # stages: a model that errs by less needs no further pass
MANY_PINS = 20_000  # from here the timer takes longer than the search, which keeps to moves that retime few pins
MENDING_SHARE = 0.9  # of such a tree's slow nets: a round that leaves more is the last that mends slews
# In a larger tree, a node gets fewer random moves by this power of the size, to bound the time. Rounds give way first,
# down to this share, and then the moves in each.
FULL_SEARCH_PINS, MOVES_EXPONENT, LEAST_ROUNDS = 4000, 0.9, 0.4
THOROUGH_PINS, THOROUGHNESS = 1000, (0.5, 2.5)  # a smaller tree tries each move more often, within these factors
FEW_ROUNDS = 8  # a shorter search starts with more progress, as it has no time to come back from a bold start
PROPAGATION_THRESHOLD = (0.03, 1.05)  # stages at first, and the progress at which it would be 0: a change that is timed
NEIGHBOURS = 6  # drivers that a pin may move to
# The nodes with the steepest timing gradient get many moves in every round: this many, and this share of the pins past
# FULL_SEARCH_PINS, since critical paths grow in number with the chip and the period waits for the last of them.
PRIORITY_NODES, PRIORITY_SHARE = 48, 0.03
STEEPEST_RATE = 4.0  # times as many moves again for the first PRIORITY_NODES of a large tree, which has fewer rounds
SLEW_TOLERANCE = 1.02  # slew limits: a net that is further over gets moves of its own
STRAY_SLEW = 1.15  # slew limits: a register that is further over is on a trunk, which no sizing makes sharp enough
RESIZE_STEPS = 6  # sizes up or down: a larger step is never kept
DELAY_SIZES = 8  # a buffer that is inserted for its delay is one of the weakest
SHIFT_RADIUS = 0.7  # of a buffer's longest wire
# How often each move is tried on a node in a round: about as often as it is found to pay.
BUFFER_MOVES = {
    "resize": 2.0,
    "shift": 2.0,
    "move_up": 0.7,
    "reparent": 0.2,
    "merge": 0.6,
    "remove": 0.2,
    "split": 0.4,
    "insert": 0.1,
}
FIXED_BUFFER_MOVES = {"resize": 2.0, "shift": 2.0}
SLOW_BUFFER_MOVES = {"resize": 2.0, "split": 2.0}
GATE_MOVES = {"resize": 2.0, "shift": 2.0, "reparent": 0.5, "move_up": 0.5, "split": 0.5, "insert": 0.3}
SINK_MOVES = {"reparent": 0.5, "swap": 0.08}
PRIORITY_MOVES = {"reparent": 4.0, "move_up": 2.0, "swap": 1.0, "insert": 2.0, "branch_off": 3.0}
PRIORITY_BUFFER_RATE = 2.0  # times BUFFER_MOVES, on the buffer above such a node
# Past MANY_PINS: on buffers that drive only sinks, on those with a pin of priority, on that pin, and on the others of
# its net, whose load sets its latency.
LEAF_MOVES = {"resize": 2.0, "shift": 1.0, "split": 0.4, "merge": 0.3}
PRIORITY_LEAF_MOVES = {"resize": 3.0, "shift": 1.5, "split": 0.8}
LOCAL_PRIORITY_MOVES = {"reparent": 3.0, "swap": 1.0, "insert": 1.0, "branch_off": 0.3}
SIBLING_MOVES = {"reparent": 0.25}

# Calibration

SLEW_RATIOS = (0.7, 1.4)  # a larger disagreement is the timer's answer to another question, such as an ideal slew
VIOLATOR_SLEW = 0.5  # of the usual, at a register whose output is just too slow: a sharper clock gains only a little
MOST_TIMED_PINS = 5000  # in a larger tree, two registers of each net stand for the rest
