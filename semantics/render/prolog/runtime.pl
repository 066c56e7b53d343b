% X has a sort, now or as soon as it is known.
is_a(X, Sort) :- var(X), !, freeze(X, is_a(X, Sort)).
is_a(X, Sort) :- call(Sort, X), !.

% when/2, with a record of the goals that wait, so that `run` can tell an answer from a guess.
delay(Condition, Goal) :- call(Condition), !, call(Goal).
delay(Condition, Goal) :-
    ( nb_current(delayed, Goals) -> b_setval(delayed, [Ran-Goal|Goals]) ; true ),
    when(Condition, (Ran = true, Goal)).

anything(_).

boolean(true).
boolean(false).

function(closure(_, _)).

both(First, Second, X) :- X is_a First, X is_a Second.

list_of(_, []).
list_of(Sort, [X|Xs]) :- X is_a Sort, Xs is_a list_of(Sort).

set_of(Sort, set(Members)) :- list_of(Sort, Members).

map_of(Keys, Values, map(Pairs)) :-
    pairs_keys_values(Pairs, Ks, Vs), list_of(Keys, Ks), list_of(Values, Vs).

% A list that is these parts in turn.
runs([], []).
runs([one(Sort)|Parts], [X|Xs]) :- X is_a Sort, runs(Parts, Xs).
runs([many(_)|Parts], Xs) :- runs(Parts, Xs).
runs([many(Sort)|Parts], [X|Xs]) :- X is_a Sort, runs([many(Sort)|Parts], Xs).

matches(Pattern, Text) :-
    string(Text), string_codes(Text, Codes), pattern(Pattern, Parts), once(fits(Parts, Codes, [])).

% A regular expression, on the codes at the start of a list.
fits([], Rest, Rest).
fits([Part|Parts], Codes, Rest) :- fits_part(Part, Codes, After), fits(Parts, After, Rest).

fits_part(one_of(Classes), [C|Rest], Rest) :- once((member(Class, Classes), in_class(Class, C))).
fits_part(none_of(Classes), [C|Rest], Rest) :- \+ fits_part(one_of(Classes), [C], _).
fits_part(either(Branches), Codes, Rest) :- member(Parts, Branches), fits(Parts, Codes, Rest).
fits_part(before(Parts), Codes, Codes) :- \+ \+ fits(Parts, Codes, _).
fits_part(not_before(Parts), Codes, Codes) :- \+ fits(Parts, Codes, _).
fits_part(repeated(Manner, Least, Most, Parts), Codes, Rest) :-
    (   Manner == lazy, Least =< 0, Rest = Codes
    ;   Most \== 0, fits(Parts, Codes, After), \+ ( Least =< 0, same_term(Codes, After) ),
        Fewer is Least - 1, ( Most == inf -> Left = inf ; Left is Most - 1 ),
        fits_part(repeated(Manner, Fewer, Left, Parts), After, Rest)
    ;   Manner == greedy, Least =< 0, Rest = Codes
    ).

in_class(range(Low, High), C) :- between(Low, High, C).
in_class(decimal, C) :- is_numeric(C).
in_class(word, C) :- code_type(C, prolog_identifier_continue).
in_class(space, C) :- code_type(C, space).
in_class(other_than(Class), C) :- \+ in_class(Class, C).
in_class(any_case(Class), C) :-
    char_code(Letter, C), ( upcase_atom(Letter, Other) ; downcase_atom(Letter, Other) ),
    atom_codes(Other, [D]), in_class(Class, D).

% Arithmetic waits for its operands. A sum is solved for whichever part is missing.
sum(A, B, C) :- integer(A), integer(B), !, C0 is A + B, C = C0.
sum(A, B, C) :- integer(A), integer(C), !, B0 is C - A, B = B0.
sum(A, B, C) :- integer(B), integer(C), !, A0 is C - B, A = A0.
sum(A, B, C) :- include(var, [A, B, C], Vs), Vs = [_, _|_], on_any(Vs, sum(A, B, C)).

difference(A, B, C) :- sum(B, C, A).

negated(A, B) :- sum(A, B, 0).

product(A, B, C) :- integer(A), integer(B), !, C0 is A * B, C = C0.
product(A, B, C) :- integer(A), A =\= 0, integer(C), !, B0 is C div A, B = B0, C =:= A * B.
product(A, B, C) :- integer(B), B =\= 0, integer(C), !, product(B, A, C).
product(A, B, C) :- \+ ground(A-B), on_any(A-B-C, product(A, B, C)).

% Division floors, and the remainder follows it.
quotient(A, B, C) :- delay(ground(A-B), (integer(A), integer(B), B =\= 0, C is A div B)).

remainder(A, B, C) :- delay(ground(A-B), (integer(A), integer(B), B =\= 0, C is A mod B)).

% Arithmetic that may be on floats. Only that on integers runs backwards.
on_numbers(Goal, Expression, Result) :-
    Goal =.. [_|Args],
    (   member(N, Args), integer(N)
    ->  call(Goal)
    ;   ground(Expression)
    ->  Expression =.. [_|Operands], maplist(float, Operands), as_float(Expression, Result)
    ;   on_any(Args, on_numbers(Goal, Expression, Result))
    ).

% There is no infinity, no NaN, and one zero.
as_float(Expression, Float) :-
    catch(Found is float(Expression) + 0.0, error(evaluation_error(_), _), fail), Float = Found.

number_sum(A, B, C) :- on_numbers(sum(A, B, C), A + B, C).

number_difference(A, B, C) :- on_numbers(difference(A, B, C), A - B, C).

number_product(A, B, C) :- on_numbers(product(A, B, C), A * B, C).

number_quotient(A, B, C) :- on_numbers(quotient(A, B, C), A / B, C).

number_negated(A, B) :- on_numbers(negated(A, B), -(A), B).

float_of(X, Float) :-
    delay(nonvar(X), ( ( number(X) -> N = X ; string(X), decimal_value(X, N) ), as_float(N, Float) )).

decimal_value(Text, N) :-
    string_lower(Text, Lower), split_string(Lower, "e", "", [Signed|Exponents]),
    ( Exponents = [Exponent] -> true ; Exponents = [], Exponent = "0" ),
    signed_text(Signed, Sign, Digits), signed_text(Exponent, Way, Power), Power \== "",
    split_string(Digits, ".", "", [Whole|Fractions]),
    ( Fractions = [Fraction] -> true ; Fractions = [], Fraction = "" ), Whole-Fraction \== ""-"",
    atomic_list_concat([Whole, Fraction, Power], All), atom_codes(All, Cs), maplist(is_numeric, Cs),
    atomic_list_concat([Sign, 0, Whole, '.', Fraction, '0e', Way, Power], Plain),
    catch(atom_number(Plain, N), error(syntax_error(_), _), fail).

signed_text(Text, Sign, Rest) :-
    member(Mark-Sign, ["-"-"-", "+"-"", ""-""]), string_concat(Mark, Rest, Text), !.

rounded_down(X, N) :- delay(nonvar(X), (number(X), Found is floor(X), N = Found)).

rounded_off(X, N) :- delay(nonvar(X), (number(X), Found is round(X), N = Found)).

less(A, B, Truth) :- delay(ground(A-B), (comparable(A, B), truth(A @< B, Truth))).

at_most(A, B, Truth) :- delay(ground(A-B), (comparable(A, B), truth(A @=< B, Truth))).

greater(A, B, Truth) :- less(B, A, Truth).

at_least(A, B, Truth) :- at_most(B, A, Truth).

comparable(A, B) :-
    ( integer(A) -> integer(B) ; float(A) -> float(B) ; string(A), string(B) ).

truth(Goal, Truth) :- ( call(Goal) -> Truth = true ; Truth = false ).

opposite(A, B) :- delay((nonvar(A) ; nonvar(B)), memberchk(A-B, [true-false, false-true])).

equal(A, B, Truth) :- decide(alike(A, B), Truth).

unequal(A, B, Truth) :- opposite(Same, Truth), equal(A, B, Same).

has_sort(Sort, X, Truth) :- decide(is_a(X, Sort), Truth).

% Whether a goal holds. If that turns on an unknown, it waits.
decide(Goal, Truth) :- Truth == true, !, call(Goal).
decide(Goal, Truth) :- \+ Goal, !, Truth = false.
decide(Goal, Truth) :- holds_already(Goal), !, Truth = true.
decide(Goal, Truth) :- on_any(Goal-Truth, decide(Goal, Truth)).

holds_already(Goal) :- ground(Goal), !.
holds_already(Goal) :-
    copy_term_nat(Goal, Copy), term_variables(Copy, Vs),
    \+ \+ ( call(Copy), term_variables(Vs, Ws), Vs == Ws, term_attvars(Vs, []) ).

unless(Goal) :- ground(Goal), !, \+ unguessed(Goal).
unless(Goal) :- \+ Goal, !.
unless(Goal) :- \+ holds_already(leaves_none_waiting(Goal)), on_any(Goal, unless(Goal)).

leaves_none_waiting(Goal) :- leaves_waiting(Goal, Waiting), Waiting == [].

on_any(Term, Goal) :- term_variables(Term, Vs), any_bound(Vs, Condition), delay(Condition, Goal).

any_bound([V], nonvar(V)) :- !.
any_bound([V|Vs], (nonvar(V) ; Condition)) :- any_bound(Vs, Condition).

% `++`. Lists and strings can also be split in every way, and sets and maps if one side is known.
joined(A, B, C) :- is_list(A), nonvar(B), !, ( B = [] ; B = [_|_] ), !,
    append(A, B, Found), alike(Found, C).
joined(A, B, C) :- string(A), string(B), !, string_concat(A, B, C0), C = C0.
joined(A, B, C) :- nonvar(A), nonvar(B), A = set(As), !,
    B = set(Bs), append(As, Bs, Cs), to_set(Cs, C).
joined(A, B, C) :- nonvar(A), nonvar(B), A = map(As), !,
    B = map(Bs), append(Bs, As, Cs), map_list_to_pairs(key_form, Cs, Keyed),
    sort(1, @<, Keyed, Sorted), pairs_values(Sorted, Pairs), alike(map(Pairs), C).
joined(A, B, C) :- nonvar(C), ( C = set(_) ; C = map(_) ), ( nonvar(A) ; nonvar(B) ), !,
    (   nonvar(A)
    ->  other_side(C, A, on_the_right, Rest), alike(Rest, B)
    ;   other_side(C, B, on_the_left, Rest), alike(Rest, A)
    ),
    joined(A, B, C).
joined(A, B, C) :- is_list(C), !, append(As, Bs, C), alike(As, A), alike(Bs, B).
joined(A, B, C) :- string(C), !, A is_a string, B is_a string, string_concat(A, B, C).
joined(A, B, C) :- \+ ground(A-B), on_any(A-B-C, joined(A, B, C)).

key_form(Key-_, Form) :- canonical(Key, Form).

% A map is map(Pairs), sorted by key. With an unknown key, each entry is an answer.
item(Table, Key, Value) :- when_listed(Table, entry(Table, Key, Value)).

entry(map(Pairs), Key, Value) :- atomic(Key), !, memberchk(Key-Found, Pairs), alike(Found, Value).
entry(map(Pairs), Key, Value) :- ground(Key), !,
    once(( member(K-Found, Pairs), alike(K, Key) )), alike(Found, Value).
entry(map(Pairs), Key, Value) :-
    pairs_keys(Pairs, Keys), note_order(Keys),
    member(K-Found, Pairs), alike(K, Key), alike(Found, Value).
entry(Text, Index, Value) :- string(Text), characters_of(Text, Cs), entry(Cs, Index, Value).
entry([X|Xs], Index, Value) :-
    ( var(Index) -> true ; integer(Index), Index >= 0 ),
    nth0(Index, [X|Xs], Found), alike(Found, Value).

% A goal that waits until it is known how many items a collection has.
when_listed(Whole, Goal) :-
    (   ( var(Whole) ; Whole = [_|_], \+ is_list(Whole) )
    ->  on_any(Whole, when_listed(Whole, Goal))
    ;   call(Goal)
    ).

updated(Table, Key, Value, New) :-
    delay(ground(Key), when_listed(Table, (put_item(Table, Key, Value, Found), alike(Found, New)))).

put_item(map(Pairs), Key, Value, map(New)) :- put_pair(Pairs, Key, Value, New).
put_item([X|Xs], Index, Value, New) :-
    integer(Index), Index >= 0, nth0(Index, [X|Xs], _, Others), nth0(Index, New, Value, Others).

put_pair([K-V|Pairs], Key, Value, New) :- key_order(<, K, Key), !,
    New = [K-V|Rest], put_pair(Pairs, Key, Value, Rest).
put_pair([K-_|Pairs], Key, Value, New) :- key_order(=, K, Key), !, New = [K-Value|Pairs].
put_pair(Pairs, Key, Value, [Key-Value|Pairs]).

key_order(Order, A, B) :- atomic(B), !, compare(Order, A, B).
key_order(Order, A, B) :- canonical(A, Form), canonical(B, Other), compare(Order, Form, Other).

% A value whose maps and sets were written in another order.
with_keys_sorted(Term, Sorted) :- \+ compound(Term), !, Sorted = Term.
with_keys_sorted(Term, Sorted) :-
    Term =.. [F|Args], maplist(with_keys_sorted, Args, News), New =.. [F|News],
    (   New = map(_)
    ->  joined(New, map([]), Sorted)
    ;   New = set(Members)
    ->  to_set(Members, Sorted)
    ;   alike(New, Sorted)
    ).

to_map(Pairs, Map) :-
    pairs_keys(Pairs, Keys), keys_from(Map, Keys), foldl(with_pair, Pairs, map([]), Map).

% The keys of a literal are taken from the set or map, if that is known.
keys_from(Table, Keys) :-
    (   nonvar(Table), is_list(Keys), \+ ground(Keys)
    ->  maplist(key_from(Table), Keys)
    ;   true
    ).

key_from(Table, Key) :- contains(Table, Key, true).

with_pair(Key-Value, Map, New) :- updated(Map, Key, Value, New).

to_set(Items, Set) :-
    keys_from(Set, Items), delay(ground(Items), (sorted_set(Items, Found), alike(Found, Set))).

sorted_set(set(Members), set(Members)) :- !.
sorted_set(Items, set(Members)) :-
    map_list_to_pairs(canonical, Items, Pairs), sort(1, @<, Pairs, Sorted),
    pairs_values(Sorted, Members).

% The set of all the answers of a goal.
gathered(Goal, Set) :-
    delay(ground(Goal), (findall(X, unguessed(call(Goal, X)), Xs), to_set(Xs, Set))).

contains(Whole, Part, Truth) :-
    when_listed(Whole, is_held_in(Whole, Part, Truth)).

is_held_in(Whole, Part, Truth) :-
    ( string(Whole), nonvar(Part) -> string(Part) ; true ),
    parts(Whole, Parts), ( ( Whole == Parts ; ground(Part) ) -> true ; note_order(Parts) ),
    decide(among(Parts, Part), Truth).

among(Text, Part) :- string(Text), !,
    delay(nonvar(Part), (string(Part), once(sub_string(Text, _, _, _, Part)))).
among(Parts, Part) :- ground(Part), ground(Parts), !, once((member(X, Parts), alike(X, Part))).
among(Parts, Part) :- member(X, Parts), alike(X, Part).

parts(map(Pairs), Keys) :- !, pairs_keys(Pairs, Keys).
parts(set(Members), Members) :- !.
parts(Whole, Whole) :- ( string(Whole) ; Whole = [] ; Whole = [_|_] ), !.

size(Whole, Size) :-
    when_listed(Whole, (parts(Whole, Parts), counted(Parts, N), Size = N)).

counted(Parts, N) :- ( string(Parts) -> string_length(Parts, N) ; length(Parts, N) ).

keys_of(Table, Keys) :-
    delay(nonvar(Table), (functor(Table, _, 1), parts(Table, Ks), in_order(Ks), Keys = Ks)).

in_order(Keys) :-
    ( several_terms(Keys) -> not_exported("the order of keys that are terms") ; true ).

several_terms(Keys) :- exclude(integer, Keys, Others), exclude(string, Others, [_, _|_]).

% Prolog has its own order for keys that are terms. A guard must not take its solution from it.
note_order(Keys) :- ( several_terms(Keys) -> flag(own_orders, N, N + 1) ; true ).

text_of(X, Text) :- delay(ground(X), (spelled(X, Found), Text = Found)).

spelled(X, X) :- string(X), !.
spelled(X, Text) :- ( integer(X) ; boolean(X) ), !, term_string(X, Text).
spelled(X, Text) :- float(X), ( X =:= 0 ; abs(X) >= 1.0e-4, abs(X) < 1.0e15 ), !,
    term_string(X, Text).
spelled(_, _) :- not_exported("`str` of anything but a number, a Boolean or a string").

integer_of(Text, N) :-
    delay(nonvar(Text), (string(Text), string_codes(Text, Codes), numeral(Codes, N))).

numeral(Codes, N) :-
    ( Codes = [0'-|Digits] -> true ; Digits = Codes ), Digits \= [],
    forall(member(D, Digits), between(0'0, 0'9, D)), number_codes(Found, Codes), N = Found.

% `error` has no value. After debug(semantics), its message is shown.
refused(Message, _) :- debug(semantics, "error: ~w", [Message]), fail.

not_exported(What) :- throw(error(existence_error(exported_construct, What), _)).

% A function value is closure(N, Goal), where the goal lacks N arguments and the result.
applied(F, X, Y) :- var(F), !, delay(nonvar(F), applied(F, X, Y)).
applied(closure(1, Goal), X, Y) :- !, call(Goal, X, Y).
applied(closure(N, Goal), X, closure(M, More)) :-
    M is N - 1, Goal =.. Parts, append(Parts, [X], Longer), More =.. Longer.

% Whole is a context of some kind with Part in its hole. Either side gives the other.
plugged(Kind, Context, Part, Whole) :-
    (   nonvar(Context)
    ->  call(Kind, Context, Part, Found), alike(Found, Whole)
    ;   delay((nonvar(Context) ; nonvar(Whole)), call(Kind, Context, Part, Whole))
    ).

% What fills a hole must have the sort of its slot.
fits_hole(Inner, Part, Sort) :- ( Inner == hole, Part \== hole -> Part is_a Sort ; true ).

% Two lists that differ in one place.
differing([X|After], [Y|After], [], X, Y, After).
differing([Z|Xs], [Z|Ys], [Z|Before], X, Y, After) :- differing(Xs, Ys, Before, X, Y, After).

% A premise that may lead back to its own conclusion. A table holds no delayed goal, so those of
% an answer are kept beside it.
tabled(Goal) :-
    still_waiting(Before), copy_term_nat(Goal, Plain), answer(Plain, Answer, Delayed),
    b_setval(delayed, Before), Goal = Answer,
    maplist(delayed_again, Delayed).

delayed_again(when(Condition, _:(_ = true, Goal))) :- !, delay(Condition, Goal).
delayed_again(Goal) :- call(Goal).

:- table answer/3.
answer(Goal, Answer, Delayed) :-
    copy_term(Goal, Own), b_setval(delayed, []), call(Own),
    still_waiting(Waiting), term_attvars(Own, Shown), term_attvars(Own-Waiting, All),
    (   same_length(Shown, All)
    ->  true
    ;   not_exported("guessing an unknown that no result of a premise holds")
    ),
    copy_term(Own, Copy, Goals), copy_term_nat(Copy-Goals, Answer-Delayed).

still_waiting(Waiting) :-
    ( nb_current(delayed, Goals) -> true ; Goals = [] ),
    exclude(has_run, Goals, Waiting).

% `ARROW*` (Stop = anywhere) and `ARROW!` (Stop = at_the_end). Each state is visited once.
steps(Stop, Step, From, To) :- ground(Step-From), !,
    empty_assoc(Seen), walk([From], Seen, Stop, Step, To).
steps(anywhere, _, State, State).
steps(at_the_end, Step, State, State) :- unless(can_step(Step, State)).
steps(Stop, Step, From, To) :- one_step(Step, From, Next), steps(Stop, Step, Next, To).

walk([State|Pending], Seen, Stop, Step, To) :-
    fingerprint(State, Key),
    (   get_assoc(Key, Seen, _)
    ->  walk(Pending, Seen, Stop, Step, To)
    ;   put_assoc(Key, Seen, seen, Seen1),
        findall(Next, certain_step(Step, State, Next), Nexts),
        append(Pending, Nexts, Pending1),
        (   ( Stop == anywhere ; Nexts == [] )
        ->  ( alike(To, State) ; walk(Pending1, Seen1, Stop, Step, To) )
        ;   walk(Pending1, Seen1, Stop, Step, To)
        )
    ).

one_step(Step, From, To) :- same_length(From, To), append(From, To, Both), apply(Step, Both).

% A goal that still waits would be lost among the successors, and the step may depend on it.
certain_step(Step, From, To) :-
    leaves_waiting(one_step(Step, From, To), Waiting),
    ( Waiting == [] -> true ; not_exported("guessing an unknown inside one of several steps") ).

can_step(Step, State) :- one_step(Step, State, _).

% Terms that differ only in bound names share a key, in a run whose rules cannot see those names.
fingerprint(Term, Key) :-
    copy_term_nat(Term, Plain),
    ( nb_current(sees_names, false) -> canonical(Plain, Form) ; Form = Plain ),
    variant_sha1(Form, Key).

% A token is a literal as a string, an integer, id(Text) or token(Sort, Text). The longest wins.
tokens(Text, Tokens) :- string_codes(Text, Codes), scanned(Codes, Tokens).

scanned([], []) :- !.
scanned([C|Codes], Tokens) :- code_type(C, space), !, scanned(Codes, Tokens).
scanned(Codes, Tokens) :-
    findall(Length-Token, lexeme(Codes, Length, Token), Found),
    (   sort(1, @>=, Found, [Longest-Winner|_]), Longest > 0
    ->  length(Read, Longest), append(Read, Rest, Codes),
        ( Winner == skipped -> Tokens = More ; Tokens = [Winner|More] ),
        scanned(Rest, More)
    ;   Codes = [C|_], char_code(Character, C), syntax_error(no_token_starts_with(Character))
    ).

lexeme(Codes, Length, Literal) :-
    literal(Literal), string_codes(Literal, Spelling), append(Spelling, Rest, Codes),
    \+ ( last(Spelling, Last), is_letter(Last), Rest = [Next|_], is_letter(Next) ),
    length(Spelling, Length).
lexeme(Codes, Length, token(Sort, Text)) :-
    token_pattern(Sort, Pattern), match_at_start(Pattern, Codes, Text), string_length(Text, Length).
lexeme(Codes, Length, N) :-
    longest_run(is_numeric, Codes, Digits), number_codes(N, Digits), length(Digits, Length).
lexeme(Codes, Length, id(Text)) :-
    longest_run(is_letter, Codes, Word), string_codes(Text, Word), length(Word, Length).
lexeme(Codes, Length, skipped) :-
    ignored_pattern(Pattern), match_at_start(Pattern, Codes, Text), string_length(Text, Length).

match_at_start(Pattern, Codes, Text) :-
    pattern(Pattern, Parts), fits(Parts, Codes, Rest),
    append(Read, After, Codes), same_term(After, Rest), !, string_codes(Text, Read).

% A subscript digit is a digit, and a literal of one letter, such as a lambda, is a sign.
longest_run(Test, [C|Codes], [Plain|Run]) :-
    ( between(0x2080, 0x2089, C) -> Plain is C - 0x2080 + 0'0 ; Plain = C ), call(Test, Plain),
    ( longest_run(Test, Codes, Run) -> true ; Run = [] ).

is_numeric(C) :- between(0'0, 0'9, C).

is_letter(C) :- in_class(word, C), \+ ( C > 127, string_codes(Sign, [C]), literal(Sign) ).

integer_token(N) --> [N], { integer(N) }.

id_token(Name) --> [id(Name)].

declared_token(Sort, Text) --> [token(Sort, Text)].

some(Item, Separator, [X|Xs]) -->
    call(Item, X), ( Separator, some(Item, Separator, Xs) ; { Xs = [] } ).

any(Item, Separator, Xs) --> some(Item, Separator, Xs) ; { Xs = [] }.

perhaps(Item, Xs) --> call(Item, X), { Xs = [X] } ; { Xs = [] }.

% The first reading of a text.
read_with(Nonterminal, Text, Tree) :-
    tokens(Text, Tokens),
    ( phrase(call(Nonterminal, Found), Tokens) -> Tree = Found ; syntax_error(not_a_program) ).

% run(+Semantics, +Text, -Result), and with a list of givens, such as [s = map(["x"-5])].
run(Name, Text, Result) :- run(Name, Text, [], Result).
run(Name, Text, Givens, Result) :- parse(Text, Program), run_term(Name, Program, Givens, Result).

% Each result comes once. One that still waits for an unknown is no answer, and so an error.
run_term(Name, Program, Givens, Result) :-
    ( meaning(Name, Goal) -> true ; existence_error(semantics, Name) ),
    forall(member(G = _, Givens), ( given(G, _) -> true ; existence_error(given, G) )),
    findall(G-Default, given(G, Default), Wanted), maplist(given_value(Givens), Wanted, Values),
    append([Program|Values], [Found], Args), abolish_module_tables(user), b_setval(delayed, []),
    ( sees_names(Name) -> b_setval(sees_names, true) ; b_setval(sees_names, false) ),
    distinct(Key, ( apply(Goal, Args), settled, fingerprint(Found, Key) )),
    alike(Found, Result).

given_value(Givens, Name-Default, Value) :-
    (   ( memberchk(Name = Written, Givens) ; Default = default(Written) )
    ->  with_keys_sorted(Written, Value)
    ;   existence_error(value_of_given, Name)
    ).

settled :- b_getval(delayed, Goals), member(Ran-Goal, Goals), var(Ran), !,
    throw(error(instantiation_error, context(Goal, "it still waits for an unknown"))).
settled.
