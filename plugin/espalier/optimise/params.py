"""The tuned numbers of timing repair, but for those that a kernel holds beside its code."""

# What is worth what. All the cells' area is 1.
LEAKAGE = 0.15  # all the leakage at the start; it alone tells thresholds apart
SWITCHING = 0.3  # all the capacitance at the start, which stands for dynamic power and for wire
WNS = 4.0  # a worst slack of one period: 1% of the period is worth 4% of the area
TNS = 2.0  # a slack of one period at every endpoint
HOLD_BUFFERS = 3.0  # in cheapest buffers, of making a path fail hold
NEW_VIOLATION = 0.05  # a slew, load or fanout limit that was kept and is now broken
NEWLY_FAILING = 0.5  # a design that met setup and no longer does

# Shares of the period.
FIRST_TAU, LAST_TAU = 0.06, 0.02  # multipliers move slowly at first, while many paths are far from the worst
TOLERANCE = 0.002  # with more, the worst slack wanders from sweep to sweep
GUARD_BAND = 0.03  # before routing, failing setup is repaired this far past its goal: about what routes then cost
RESERVE = 0.08  # of slack that saving area leaves on every path, in a design that meets timing
AGREEMENT = 0.003  # if the host's worst slack is further from ours, another round follows
MOST_DISAGREEMENT = 0.05  # at one endpoint in twenty: past this, our timer lacks something of the design

MEMORY = 0.7  # of a multiplier's history, kept from sweep to sweep
SWEEPS, LATER_SWEEPS = 24, 6  # in the first round, and in the others
PATIENCE, WORTHWHILE = 6, 1e-3  # the search ends after this many sweeps that gain less than this cost
ROUNDS = 3  # of search and confirmation by the host

# In cheapest buffers.
LEAST_GAIN = 0.05
LEAST_ROUTED_GAIN = 0.5  # an edit has its nets routed again, which moves their delays by chance

REACH, HOLD_REACH = 4, 40  # rows within which a cell is placed
HOLD_PASSES = 12
HOLD_GUARD = 0.5  # ps past the margin, since the host estimates each new wire for itself
