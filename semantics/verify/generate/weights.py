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

RECURSION = 0.15  # a construct such as `fix`, with which most runs never end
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
FEW_NUMBERS = 0.3  # a case has only 0 and 1, so that offsets and indices meet as names do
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
PREMISE_WITHOUT_ROOM = 0.01  # for each recursive premise, where there is no size for it
PREMISE_IN_OVERDRAFT = 0.2  # the same where the term is given, and may well need that rule
INTRODUCTION = 0.3  # without room: it takes the wanted type apart, yet a constant should go first
COMMON_RULE, RARE_RULE = 0.2, 1.2  # the rarity of a rule that 100 cases have used, and an exponent
SCOPES_AT_THE_ROOT = (0, 0, 1, 1, 1, 2)  # such as `let`s, so that all below has variables to use
SCOPE_SHARE = 4  # of the size, for the body of such a rule; each other part has 1 at most
SMALL_OFFSET, OFFSETS = 0.75, (1, 1, 1, 2)  # of a number that rules compute with; few slots meet
RULE_THAT_FAILED = 0.2  # in this derivation, which has little fuel to spare
# A type that no rule introduces is sought by any rule: less so if a coercion can give it.
WITHOUT_AN_INTRODUCTION = (0.5, 0.15)
# Some bugs show only where a few constructs meet often, and no other cuts the run short.
NARROW_CASE, KEPT_CONSTRUCT, DROPPED_CONSTRUCT = 0.5, 0.4, 0.03
VARIABLE_RULE = 8  # variables are what makes the parts of a term interact
REUSED_AS_A_LEAF, REUSED_EARLY = 0.7, 0.15  # an old value ends a branch, so it is best used late
CONDITIONS_FIRST = 0.92  # the written order is kept at times, for conditions that cannot invent
CONDITION_SIZES = (1, 2, 2, 2, 3, 4)  # small, since a large type needs a large term
GENERAL_RULE = 12  # such as `T <: T`: any other may ask for a type that no term has
GENERAL_RULE_ON_A_TERM = (12, 1, 1)  # any supertype of a known type has a term
GENERAL_EQUATION = 40  # such as `f x = x`, which leaves the choice to the premises that follow
OPEN_LIST_LENGTHS = (0, 0, 1, 1, 2)  # short, since rules must then build each item
OPEN_TABLE_SIZES = (0, 1, 1, 2, 2)  # as short, and mostly with something to look up
SAME_KEYS = 0.9  # as the last open table, since rules mostly ask two tables to agree
SKELETON_SIZES = (2, 3, 4, 6, 8)  # of what a function gets if it cannot run backwards
EQUAL_OPERANDS = 0.5  # of an open comparison, which chance alone would nearly always make false

# Sources that run a guide backwards

SIZE_OF_A_SCOPE = 3  # is added for each, since it should not cost the rest its room
AIMED_IN_A_SCOPE = 0.5  # many rules apply only to a variable
AIMED_SIZES = (1, 1, 2, 4, 7)  # small, since the aim itself gives the case its shape
KEEPS_DECLARATIONS = 0.8  # of a good case, since rules seldom build a rich table from nothing
CUTS_A_TERM = 0.8  # since a gap in a declaration makes every rule that reads it run backwards
REUSES_THE_CUT = 0.5  # a part is wrapped as often as it is replaced
# A new term is put inside eliminations. A large one has its own, and an old one may have had them.
OBSERVED_WHEN_AIMED, OBSERVED_WHEN_BUILT, OBSERVED_WHEN_REGROWN = 0.8, 0.3, 0.3

# Aims

AIM_AT_THE_UNUSED, MOST_FOR_THE_UNUSED = 3, 0.55  # times their fraction, up to a limit
AIM_AT_A_CHAIN = 0.3  # of the rules that build a case, which finds what no rule looks for
RULES_OVER_A_RULE = (1, 1, 1, 2)  # mostly pairs, which are few enough for all to be tried
RULES_OVER_A_TARGET = (0, 0, 1)  # a rule around the target uses its result, but often cannot fit
BINDERS_OVER_A_TARGET = (0, 1, 2, 2, 2)  # over a side condition, which mostly relates two types
BINDERS_OVER_A_RULE = 0.35  # that builds the case; few need them, as one for a bottom type does
AIM_AT_A_TEST = 0.45  # such as a subtyping rule, under a coercion that shows its second type
# Some aims are kept for the reduction rules, each of which should fire with many types. There an
# unused one counts as only so rare, since it may be out of reach.
AIM_AT_A_REDUCTION, RAREST_REDUCTION = 0.45, 0.45
OBSERVERS = (1, 2, 3, 3)  # around one term; most types are taken apart by then
SIDE_SIZES = (1, 1, 2, 3, 5)  # of their other parts, and of the gaps in a sequence
PREFERENCE_FOR_RARE = 2  # an exponent, so that the few unused rules outweigh the many used
A_CALL_FURTHER = 0.4  # for each call between a premise and the target, so that detours end
EMPTY_CONTEXT = 0.6  # a frame adds parts that must be built too
COMPUTED_PARTS = 0.4  # stand for run-time syntax in a fired rule, which may have no typing rule

# Declarations

DECLARATION_SIZES = (1, 1, 3, 6, 9)  # mostly small, since each part of it must fit by chance
SMALL_TABLE = 16  # nodes; a table is built up at once to about this, and then grows by steps
NEW_DECLARATIONS = ((1, 1, 2), (2, 3, 4, 5))  # for a table that is larger, and for a small one
FITTING_NAME = (
    0.97  # is new where it is declared and old where it is used; the rest test the checks
)
COPIED_DECLARATION = 0.4  # from another list, so that one overrides or shadows the other
REBUILT_TERM = 0.25  # inside an older declaration; the main term always is

# Sequences

LINKED_SEQUENCE = 0.75  # starts with run-time syntax, since only that has a state to share
NAMES_IN_A_SEQUENCE = (1, 2, 2, 2, 3)  # two allow a write and then a read, and three an alias too
ALIAS = 0.6  # the middle one of three names is some other term around the first
COERCED_NAME = 0.5  # a write may be through another type than the name has
EARLY_WRITE = 5  # a write matters before other uses, and as much less as the last
INDIRECT_BINDING = 0.25  # such as an applied lambda, which takes more rules to the same end
ENDS_IN_THE_NAME = 0.4  # which shows its value or its type after the uses
OPERAND_SIZES = (1, 1, 2, 3, 3)  # small, since each must fit by chance
AT_THE_ROOT = 0.7  # it replaces a whole term, since inside one it must have the old type
OPERAND_IN_SCOPE = 0.25  # may use the names; most do not, since those have the one type
