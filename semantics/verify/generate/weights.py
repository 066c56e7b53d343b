"""The odds of the generator's choices, each with the reason for its size.

A float is a chance or a weight, and a tuple is drawn from evenly. None of them bears on whether a
verdict is right, only on how soon a counterexample is found.
"""

# One case

NAMES_IN_A_CASE = (1, 2, 2, 3, 3, 4)  # few, so that names meet: shadowing and capture need that
CLASHING_CASE = 0.4  # has a name that renaming another would give, which tests freshness
EXTREME_CASE = 0.15  # may have huge numbers; few do, since such numbers make loops long
SWARM = (0.1, 1, 1, 1, 3)  # a case nearly leaves out one construct in five, and favours another

# Shapes

GROWING_SHAPE = 8  # against a leaf, while size is left; or most terms would end at once
INTERNAL_SHAPE = 0.1  # run-time syntax that is made by chance, such as a location, seldom runs
RULE_PATTERN = 0.25  # a term is built around what a rule looks for; the rest stay unbiased
# With names in scope, a variable weighs as much as all the shapes divided by one of these: it
# should be the usual leaf, and seldom cut a large term short.
RIVALS_OF_A_LEAF, RIVALS_OF_A_VARIABLE = 1.3, 4
FREE_VARIABLE = 0.05  # with no name in scope, a variable nearly always leaves a program stuck
LABEL = 3  # a name in a sort of atoms is seldom a variable, and two names meet more often
LEAST_SHARE = 0.01  # of a node's size, for each part that can grow, so that the sum is never 0

# Names

NAME_IN_SCOPE = 0.95  # nearly always, yet the rules for an unbound name get a turn
MENTIONED_NAME = 0.15  # one that the spec spells out, and so may treat specially
USED_NAME = 0.2  # low, since a case has so few names that they repeat anyway
USED_NAME_WHEN_JOINING = 0.7  # a new part of an old case matters only if it shares its names
RECENT = 20  # how many of the last names and numbers may be used again
MORE_TOKENS = 2  # beyond a case's names, since the texts of a token may differ in meaning

# Numbers. One draw is compared with the first three in turn, so each includes those before it.

MENTIONED_NUMBER = 0.15  # the spec's own constants are where its behaviour changes
USED_NUMBER = 0.25  # equal operands tell `<` from `<=`
EXTREME_NUMBER = 0.6  # in an extreme case, about as many as stay small
NUDGES = (0, 0, -1, 1)  # added to those three kinds, to find an error by one
USUAL_NUMBERS = (0, 0, 1, 1, 1, 2, 2, 3, 3, 4, 5, 7, 10)  # small, so that loops end soon
NEGATIVE = 0.3  # under half, since many functions are meant for natural numbers

# Lists and tables

LONGEST_LISTS = (2, 3, 3, 8)  # three items show most errors of order
ARITIES = (0, 1, 1, 2, 2, 3)  # of a name that stands before a list, as a function's does
SAME_ARITY = 0.9  # calls mostly fit their definitions, yet the check of arity gets a turn
SPARSE_TABLE = 0.2  # lacks most of the case's names, so that a lookup can fail
KEPT_KEY = 0.4  # in a sparse table, which is left with a key or two

# Mutation

CHANGES_IN_A_CASE = (1, 1, 1, 2, 2, 3)  # each further change risks what made the parent good
OWN_PARTS = 0.6  # and not the donor's, whose names may mean nothing here
NEW_PART_SIZES = (1, 1, 1, 3, 3, 5, 9)  # mostly a leaf, which keeps the case near its parent
SHELL_SIZES = (1, 1, 3, 5)  # of a new node around an old part, which should stay the main thing
BORROWED_VARIABLE = 0.7  # of a rule's pattern, since an old part is known to make sense
BORROWED_SIBLING = 0.4  # beside a wrapped part; under half, so that the shell stays small
SIBLING_IN_SCOPE = 0.5  # such a sibling is a name in scope as often as a part of the case
TRIES_TO_NAME = 8  # shells to draw, since only some of them are binders that fit
SHORTER_LIST = 0.3  # under half, since the shrinker tries shorter lists anyway
HOISTED_PART = 0.4  # a node gives way to a part of its own, which offsets wrapping
SHUFFLED_PARTS = 0.5  # order and constructor are equally likely to be what a rule gets wrong

# Derivations

BASE_RULE = 0.15  # against a rule that recurs, while size is left; or derivations end at once
PREMISE_WITHOUT_ROOM = 0.02  # for each recursive premise, where there is no size for it
PREMISE_IN_OVERDRAFT = 0.2  # the same where the term is given, and may well need that rule
INTRODUCTION = 0.1  # without room: it takes the wanted type apart, yet a constant should go first
VARIABLE_RULE = 8  # variables are what makes the parts of a term interact
REUSED_AS_A_LEAF, REUSED_EARLY = 0.7, 0.15  # an old value ends a branch, so it is best used late
CONDITIONS_FIRST = 0.8  # the written order is kept at times, for conditions that cannot invent
CONDITION_SIZES = (1, 2, 2, 2, 3, 4)  # small, since a large type needs a large term
GENERAL_RULE = 12  # such as `T <: T`: any other may ask for a type that no term has
GENERAL_EQUATION = 40  # such as `f x = x`, which leaves the choice to the premises that follow
OPEN_LIST_LENGTHS = (0, 0, 1, 1, 2)  # short, since rules must then build each item
EQUAL_OPERANDS = 0.5  # of an open comparison, which chance alone would nearly always make false

# Aims

AIM_AT_A_CHAIN = 0.5  # of the rules that build a case, which finds what no rule looks for
RULES_OVER_A_RULE = (1, 1, 1, 2)  # mostly pairs, which are few enough for all to be tried
RULES_OVER_A_TARGET = (0, 0, 1)  # a rule around the target uses its result, but often cannot fit
BINDERS_OVER_A_TARGET = (0, 1, 2, 2, 2)  # over a side condition, which mostly relates two types
PREFERENCE_FOR_RARE = 2  # an exponent, so that the few unused rules outweigh the many used
A_CALL_FURTHER = 0.4  # for each call between a premise and the target, so that detours end
EMPTY_CONTEXT = 0.6  # a frame adds parts that must be built too
COMPUTED_PARTS = 0.4  # stand for run-time syntax in a fired rule, which may have no typing rule
