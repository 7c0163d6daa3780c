"""The tuned constants of the search: what each trades, and the benchmark that shows it.

None changes the model, only how surely and how soon its optimum is found. `paper thorough` stands for
`python -m benchmarks.paper thorough`. Work is counted in units of about a nanosecond, and never timed.
"""

# Tasks. More of each is slower, and closer to the best known scores: `paper thorough`.
LEAST_BUDGET = 7 * 10**8  # work for the starts, at an effort of 1
BUDGET_PER_ROW = 600  # the same, for a network that is large enough to need more
ENOUGH_AGREEING = 4  # tasks that end the search by agreeing, if they are also half of all
N_FINALISTS = 4  # states that get longer chains when the tasks disagree
PATIENCE = 18  # failed moves in a row that end a chain
HOPE = 10.0  # a climb is given up when this many rounds like its last would not reach its target
REACH = 0.01  # for each event: what the groups may win back after a move in the levels

# Gains for each event that are too small to matter. More is sooner, and less sure: `paper thorough`.
AGREEMENT = 1e-3  # two scores this close are the same answer to a user
REAL_GAIN = 2e-4  # a smaller gain is kept, but does not prolong a chain

# Moves. More greed finds an obvious merge sooner, and an unlikely one less often: `paper thorough`.
GREED = 0.35  # the chance of merging the very likest two groups or levels
SPLIT_GREED = 0.7  # the same, in the move that compares splits

# What a move looks at. More is slower, and surer with many groups or levels: `recovery planted`.
MAX_PAIRS = 200  # merges compared
MAX_COMPARED = 12  # splits compared
MAX_ADDED = 12  # unused groups or levels that a start puts to work
MAX_CLUSTERED = 40  # segments clustered into levels, which is quadratic in them
MAX_HALVED = 1000  # items from which the direction of a split is taken
HALVING_STEPS = 3  # of power iteration for that direction

# The spectral start. More is slower, and finds groups in sparser networks: `recovery planted`.
POWER_STEPS = 12
KMEANS_STEPS = 8
MAX_DIMENSIONS = 24
SPECTRAL_ROWS = 500_000  # with more rows than both of these, a random start finds as much
SPECTRAL_ROWS_PER_NODE = 70

# Candidate boundaries. More make each round slower, and miss fewer short segments: `paper thorough`.
FIXED_CUTS = (150, 300)  # even steps and changes of volume, with the number of segments given
PENALIZED_CUTS = (250, 1500)  # and with a penalty for each boundary
LADDER_PENALTY = 4.0  # what a change of volume must gain: less offers more of them
MOST_CELLS = 2**22  # segments times pairs of groups, unless K is given: a search holds several such tables
MAX_PROBES = 100_000  # cuts at which the volume is looked at

# Large networks. More is slower, and surer to show all that the whole does: `scale`.
LEAST_ROWS = 600_000  # in a sample
ROWS_PER_NODE = 45  # in a sample: with fewer, groups get hard to find
LEAST_SAVING = 3  # a sample is taken only if it is this many times smaller
MANY_TICKS = 200_000  # from here the exact segment step first tries a penalty

# Samples again. More is sooner, and coarser: `scale`.
HUB = 20  # times the mean degree: a node that every sample keeps
TICKS_PER_BIN = 128  # on a sample's grid

# The short searches that compare sizes. More is slower, and surer: `recovery planted`.
TRIAL_PATIENCE = 6
TRIAL_BUDGET = 6 * 10**7
SIMMERING_ROUNDS = 400  # of drawing the groups, where a large sparse network has shown none
MANY_NODES, SPARSE_ROWS = 500, 100  # large, and sparse: at most this many rows for each node
EVERY_SIZE_UP_TO = 30  # beyond, a walk takes longer steps and comes back
SETTLED_EFFORT = 0.4  # for the last search, if it has only chosen levels to improve: `trust regimes habits`

# Spells: `spells lifelike`, and `trust groups` for what they must leave alone.
MAX_SWEEPS = 12  # over the nodes: more is slower, and lets a chain of moves that wait on each other finish
CHUNKS_OF_A_SPELL = 8  # more measure the scatter of its partners more surely, but miss slow swings
MAX_RETIMINGS = 3  # rounds of choosing the levels again: more is slower, and seldom changes anything
SAME_PATHS = 0.005  # a share of all nodes' time whose change calls for no further round
SETTLED_PATHS = 0.001  # the same, for a further sweep: less is slower, and finds the last few changes
TIMING_SLACK = 2.0  # nats off each change when groups are compared: more prefers moves to a group of movers
HOPELESS = 6  # times a group's mean cost: if its members lose more elsewhere, it is kept without a refit
BIRTH_WINDOWS = ((0.0, 0.5), (0.5, 1.0), (0.0, 0.2), (0.8, 1.0))  # of the events: more find briefer groups
MANY_MOVERS = 0.05  # of the nodes: with fewer, no group is added to a static choice among nested ones
PEER = 0.15  # of the median group's worth, which that group must gain: less splits more; `spells football`
LOYALTY = 20.0  # nats to leave the static group for good where pairs have ties: less lets the ties decide
LONG_SILENCES = 0.75  # the quantile of nodes whose longest silence is habit: higher finds fewer absences

# Logs that are fitted in passes. More is slower, and surer to show all that the whole does: `scale quality`.
SAMPLED = 400_000  # events in a sample
LEAST_ROWS_PER_NODE = 12  # a sample grows until it has these
MOST_SAMPLED = 1_600_000  # but no further
DIGEST_CUTS = 600  # even steps, of rows and of time, between which a missed level is looked for
GUESSED_SIZES = (8, 24, 4)  # groups, segments and levels, for a sample that is too thin to choose them on
FAINT = 0.95  # groups that are less firm are drawn for a while, in runs of DRAWS passes
DRAWS = 8
BISECTED = 200_000  # rows within a group, at most, in which two groups are looked for
MOST_GROWN = 24  # groups that the passes may grow from that guess
MOST_PASSES, MOST_ROUNDS = 40, 5  # of the group step in a row, and of both steps in turn
SETTLED = 1e-7  # for each event: a smaller gain is not worth another pass

# Spells in passes. More is slower, and finds shorter absences and visits: `scale spells`.
PATH_STEPS, FEWEST_STEPS = 2**19, 8  # of all nodes together, and of each if they are many
MANY_CHANGING = 0.01  # of the nodes: with fewer, the static fit is finished before they are followed
SLOWING = 0.8  # of what the last sweep changed: one that changes more is the last
ROUGHLY_AGREEING = 2.0  # a dispersion of the spells below which the ties of a static fit were only turnover
TRIED_MEMBERS = 200  # of a group, to see whether it is needed
EVENTS_PER_STEP = 6  # no step is cut finer than this, on average
FINER_STEPS = 16  # on each side of a move, when it is looked at again
MOST_KNOTS = 1024  # at which the groups are weighed, if more nodes change than this
