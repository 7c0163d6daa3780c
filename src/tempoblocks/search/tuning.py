"""The budgets of the searches: what each trades, and the benchmark that shows it.

They decide how surely and how soon an optimum is found. What counts as one is in `tempoblocks.policy`.
`paper thorough` stands for `python -m benchmarks.paper thorough`. Work is counted in units of about a
nanosecond, and never timed.
"""

from dataclasses import dataclass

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
AS_GOOD = 2.0  # in nats over the dispersion: a search that ends this close to the best may be the right one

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
MOST_CELLS = 2**22  # cuts times blocks: a search holds several such tables
MAX_PROBES = 100_000  # cuts at which the volume is looked at
MANY_TICKS = 200_000  # from here the exact segment step first tries a penalty

# The short searches that compare sizes. More is slower, and surer: `recovery planted`.
TRIAL_PATIENCE = 6
TRIAL_BUDGET = 6 * 10**7

# The searches for groups on the graph of pairs. More is slower, and surer: `groups labelled`, `trust habits`.
RESOLUTIONS = tuple(round(2 ** (k / 2), 2) for k in range(9, -3, -1))  # of modularity
BLOCK_SIZES = (48, 40, 34, 29, 25, 22, 20, 18, *range(16, 1, -1))
SPECTRAL_SIZES = (8, 4, 3, 2)  # block models that also get a fresh start
FEW_BLOCKS = 12  # larger models are tried only if the best is near this size
MOST_COMMUNITIES = 500
MAX_GROUP_SWEEPS = 8
FEW_MOVED = 0.005  # of the nodes' weight: a sweep that moves less is the last
SEARCHED_CELLS = 600_000  # of all searches together: a larger graph gets fewer than five, and at least two
MOST_PERIODS = 24  # in which it is known who is there

# The timeline. More is slower, and surer: `trust regimes habits`.
WORKING_SIZE = 4  # of the groups and the levels, until they are chosen
MAX_LEVELS = 24
LOOK_AHEAD = 2  # sizes in a row that must fail before a walk ends
TIMELINE_GROUPS = 16  # the smaller ones are pooled while the timeline is searched
PROBES = 30_000  # even steps, of rows and of time, among which the volume may change

# Samples. More is slower, and surer to show all that the whole does: `scale quality`.
LEAST_ROWS_PER_NODE = 12  # a sample grows until it has these, to at most four times its size
ROWS_PER_NODE = 45  # with more, a sample drops events and not nodes
HUB = 20  # times the mean degree: a node that every sample keeps

# Passes over all events: `scale quality`.
FAINT = 0.95  # groups that are less firm are drawn from their posterior for a while, in runs of DRAWS passes
DRAWS, MOST_DRAWS = 8, 400
MOST_PASSES, MOST_ROUNDS = 40, 5  # of the group step in a row, and of both steps in turn
SETTLED = 1e-7  # for each event: a smaller gain is not worth another pass

# Spells. More is slower, and finds shorter absences and visits: `spells lifelike`, `scale spells`.
MAX_SWEEPS = 12  # over the nodes: more lets a chain of moves that wait on each other finish
SETTLED_PATHS = 0.002  # a share of all nodes' time whose change calls for no further sweep
SLOWING = 0.8  # of what the last sweep changed: one that changes more is the last
MAX_REGROUPINGS = 2  # rounds of choosing the groups again
MANY_MOVED = 0.02  # of the nodes: with fewer movers the groups are not chosen again
ALL_INTERVALS, FEWEST_INTERVALS, MOST_INTERVALS = 2**19, 8, 256  # of all nodes together, and of each
EVENTS_PER_INTERVAL = 6  # no interval is cut finer than this, on average
FINER_INTERVALS = 16  # on each side of a move, when it is looked at again
PARTS_OF_A_SPELL = 8  # more measure the scatter of its partners more surely, but miss slow swings
MOST_KNOTS = 1024  # at which the groups are weighed, if more nodes change than this


@dataclass(frozen=True)
class SampleSizes:
    """How much of a large log is searched. The effort scales the samples."""

    whole: int = 2**21  # rows: up to here, a log with all sizes given is searched whole
    events: int = 400_000
    pairs: int = 400_000
