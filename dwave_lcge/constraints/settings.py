"""The numbers that steer the tuning of penalties. Each has its unit, and what it trades.

A *round* samples the model once and changes the weights once. A read's *miss* is the sum of its
violations of hard constraints, each in units of that constraint's usual coefficient.
"""

# The amount of work. A small model gets the most, and a large one the least.
MIN_ROUNDS = 30  # more lets a large model's weights settle, but takes longer
MAX_ROUNDS = 80  # the same for a small model
ROUND_BUDGET = 3.5e5  # rounds times matrix entries: more keeps larger models at the most rounds
ENTRIES_PER_CONSTRAINT = 10  # what a constraint counts in that budget, beside its own entries
MIN_READS = 48  # in a round: more gives a large model less noisy steps, but takes longer
MAX_READS = 192  # the same for a small model
READ_BUDGET = 3e4  # reads times bits: more keeps larger models at the most reads
CONSTRAINTS_PER_BIT = 2  # this many constraints count as one bit in that budget
ENTRIES_PER_BIT = 100  # and so do this many matrix entries

# The sampling.
# Shares of the QPU's estimated inverse temperature, used in turn, because it may be hotter than
# estimated. A lower first one allows for a hotter QPU, and suits a cold one less.
BETA_SHARES = (0.6, 1.0)
FIRST_GAIN = 1.2  # the objective's spread for each bit, over the temperature: more starts greedier
MIN_FIRST_LOAD = 0.1  # a penalty's chain load counts as at least this: less lets it start stronger

# Which reads are good.
ELITE_SHARE = 0.05  # of the reads count as the best: less aims at rarer ones, with noisier steps
# The miss that counts as feasible, in the first round and in the last. More gives more costs to
# learn from, but false ones.
MAX_FORGIVEN_MISSES = (1.0, 0.1)
MAX_FORGIVEN_SHARE = 0.4  # of the reads: the quantile of the misses that also bounds that miss

# One round's step.
STEP_SIZE = 0.65  # times the regression's step: more learns sooner, but overshoots
RIDGE = 0.4  # the regression's damping for each read: more gives steadier but shorter steps
REGRESSION_TOLERANCE = 1e-3  # relative: less solves it more exactly, in more iterations
# Added to each variance, in units of the usual coefficient. More shortens the steps of the terms
# that hardly vary.
VARIANCE_FLOOR = 0.02
FAILURE_PUSH = 0.8  # while no read is feasible: more reaches feasible reads sooner, at worse costs
LONG_SUM_PUSH = 4  # times that, for products that must be zero: more leaves others less strain
MAX_SHRINK = 0.3  # the share that the gain or a quadratic weight may lose: quicker, or steadier
MAX_GROWTH = 0.5  # the share by which the gain may grow: quicker, or steadier

# The result.
STRETCH_ROUNDS = 10  # are averaged: more evens out the noise, but takes in worse rounds
# The reads whose best is to be good, and fewer for where that is certain. More favours rare good
# reads over many fair ones.
SUBMITTED_READS = (100, 10)
MAX_REPAIRS = 8  # tries to make the lowest state feasible: more mends more, further from the tuning
# A repair moves g by this share of its spread, and adds this share to the quadratic weight. More
# needs fewer tries, but may overshoot.
REPAIR_STEP = 0.3

# The trials, in which the tuned weights compete with plain ones.
PLAIN_GAINS = (1.2, 0.6, 0.3)  # as FIRST_GAIN: each further one costs a trial
MIN_PLAIN_STRAIN = 0.25  # that of one coupling of 1, so that a penalty with none stays finite
TRIAL_BETA_SHARES = (0.9, 1.4)  # as BETA_SHARES: these come nearest the simulator's answers
REMATCHES = 3  # that others must win to replace the tuned: more resists luck, and small gains
