"""The tuned numbers of timing repair, but for those that a kernel holds beside its code."""

# What is worth what. All the cells' area is 1.
LEAKAGE = 0.15  # all the leakage at the start; it alone tells thresholds apart
POWER = 2.0  # all the dynamic power at the start: half of WNS, as in energy times delay squared
CAPACITANCE = 0.15  # all of it at the start; it stands for wire, and for power that the activities miss
WNS = 4.0  # a worst slack of one period: 1% of the period is worth 4% of the area
TNS = 2.0  # a slack of one period at every endpoint
HOLD_BUFFERS = 3.0  # in cheapest buffers, of making a path fail hold
HOLD_MISS = 100.0  # times what its delay cells would cost, of leaving hold failing: the chip would not work
THIN_HOLD = 5.0  # likewise, of meeting hold with too little of the reserve
LEAST_SAVING = 2e-3  # a design that meets timing is not disturbed for less
NEW_VIOLATION = 0.05  # a slew, load or fanout limit that was kept and is now broken
NEWLY_FAILING = 0.5  # a design that met setup or hold and no longer does

# Shares of the period.
FIRST_TAU, LAST_TAU = 0.06, 0.02  # multipliers move slowly at first, while many paths are far from the worst
TOLERANCE = 0.002  # with more, the worst slack wanders from sweep to sweep
GUARD_BAND = 0.03  # before routing, failing setup is repaired this far past its goal: about what routes then cost
ROUTED_GUARD_BAND = 0.007  # and after it this far, since the nets that change are routed anew
RESERVE = 0.08  # of slack that saving area leaves on every path, in a design that meets timing
AGREEMENT = 0.003  # if the host's worst slack is further from ours, another round follows
MOST_DISAGREEMENT = 0.05  # at one endpoint in twenty: past this, our timer lacks something of the design

MEMORY = 0.7  # of a multiplier's history, kept from sweep to sweep
SWEEPS, LATER_SWEEPS = 24, 6  # in the first round, and in the others
PATIENCE, WORTHWHILE = 6, 1e-3  # the search ends after this many sweeps that gain less than this cost
WHOLE_EVERY = 4  # sweeps: the others, but for the first few, pass over cells that are far from critical
PLACE_EVERY = 2  # sweeps: moving cells is the dearest work, and the last to settle
ROUNDS = 3  # of search and confirmation by the host

# In cheapest buffers.
LEAST_GAIN = 0.2
QUIET = 1.0  # what a usual slew's worth of delay must cost on a net, for its cells to be tried in every sweep
LIMIT = 30.0  # of all the slew of a net that is over a limit
CLOCK_PIN_MOVE = 2.0  # for a register that moves by a row's height: its clock net was shaped for where it is
LEAST_ROUTED_GAIN = 0.5  # an edit has its nets routed again, which moves their delays by chance

BRANCHED_NETS, BRANCHES = 200, 6  # in a sweep, the nets whose own trees offer places for a buffer, and how many each
BRANCH_STRETCH = 0.25  # SALT's eps for those trees

REACH, HOLD_REACH = 4, 40  # rows within which a cell is placed
MOST_FILL = 0.9  # of a limit on load or slew, that a delay cell or a clock pin's move may take
MERGE_FILL = 0.7  # and that merging buffers may, which only saves area
# A net past this share of such a limit is mended, since its wire may yet grow. Routes were seen to add 0.04.
NEAR_LIMIT, ROUTED_NEAR_LIMIT = 0.92, 0.97
MERGE_PASSES = 2  # one merge makes room for another
HOLD_PASSES = 12
HOLD_TRIMS = 4000  # trials, each of which looks at every endpoint
# Hold slack for the skew that real wires add, as shares of the mean clock latency. Extraction was seen to take 0.08.
HOLD_RESERVE, LEAST_HOLD_RESERVE = 0.1, 0.08
HOLD_GUARD = 0.5  # ps past the margin, since the host estimates each new wire for itself

SKEW_PASSES, SKEW_NEIGHBOURS = 4, 48  # a clock pin may join the net of one of so many nearest
FULL_LEAVES = 0.6  # of a limit on fanout: if most leaves drive more, that limit has shaped the tree, not their slews
LEAF_LATENCY = 0.03  # by this share a latency may leave its range, as a lost leaf's sinks load the other leaves
SKEW_TAU = 0.01  # of the period: how smooth the worst slack is

# For the moves that are tried on the timer: trials times instances, since one may time most of the design.
TRIAL_WORK, LEAST_TRIALS = 2_000_000, 40
