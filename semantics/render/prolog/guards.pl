% The first solution of a guard whose search may come back to a call that it is still proving.
% It is the first that a depth-first search finds, with no tables. If that search does come back,
% it is the first of those with the lowest derivations.
first_solution(Guard) :-
    copy_term(Guard, Own), statistics(inferences, Start), Search = effort(0, Start, Own),
    catch(first_in_order(Search, Guard), no_order_needed(Found), Found = [Guard]).

first_in_order(Search, Guard) :-
    empty_assoc(Proving),
    catch(once(proved_in_order(Guard, Proving, Search)), goes_round,
          once(( between(1, inf, Height), proved_in_order(Guard, Height, Search) ))).

% An interpreter for rules. Limit is the calls in progress, or how high a derivation may be.
proved_in_order((A, B), Limit, Search) :- !,
    proved_in_order(A, Limit, Search), proved_in_order(B, Limit, Search).
proved_in_order(Call, Limit, Search) :- ( Call = tabled(Goal) ; Call = may_repeat(Goal) ), !,
    (   integer(Limit)
    ->  Inner = Limit
    ;   copy_term_nat(Goal, Plain), variant_sha1(Plain, Key),
        ( get_assoc(Key, Limit, _) -> throw(goes_round) ; put_assoc(Key, Limit, true, Inner) )
    ),
    proved_in_order(Goal, Inner, Search).
proved_in_order(steps(Stop, Step, From, To), Limit, Search) :- !,
    one_rule_lower(Limit, Lower, Search),
    (   ( Stop == anywhere -> true ; unless(can_step(Step, From)) ), alike(From, To)
    ;   same_length(From, Next), Step =.. Fixed, append([Fixed, From, Next], Parts), Goal =.. Parts,
        proved_in_order((Goal, may_repeat(steps(Stop, Step, Next, To))), Lower, Search)
    ).
proved_in_order(Goal, Limit, Search) :-
    functor(Goal, Name, Arity),
    (   in_guard(Name/Arity, IsRule)
    ->  ( IsRule == true -> one_rule_lower(Limit, Lower, Search) ; Lower = Limit ),
        clause(Goal, Body), proved_in_order(Body, Lower, Search)
    ;   call(Goal)
    ).

% A premise that may come back to its own conclusion, and needs no table of its own.
may_repeat(Goal) :- call(Goal).

% Deepening cannot show that there is no solution, and no order is needed if there is just one. So
% whenever its calls have doubled, a long search gives as much work again to one that has tables.
one_rule_lower(Limit, Lower, Search) :-
    ( integer(Limit) -> Limit > 0, Lower is Limit - 1 ; Lower = Limit ),
    Search = effort(Before, Start, Guard), Calls is Before + 1, nb_setarg(1, Search, Calls),
    (   Calls >= 256, Calls /\ Before =:= 0, statistics(inferences, Now), Spent is Now - Start,
        call_with_inference_limit(once(findnsols(2, Guard, distinct(Guard), Found)), Spent, Ending),
        Ending \== inference_limit_exceeded, Found \= [_, _], ground(Found)
    ->  throw(no_order_needed(Found))
    ;   true
    ).

% A guard binds no unknown of its inputs: it waits for them. Only then is its result compared.
by_guard(Inputs, Guard, Found, Result) :- ground(Inputs), !,
    unguessed(in_our_order(Guard)), alike(Found, Result).
by_guard(Inputs, Guard, Found, Result) :-
    term_variables(Inputs, Unknowns), Outcome = holds(false),
    (   leaves_waiting(in_our_order(Guard), Waiting), nb_setarg(1, Outcome, true),
        Waiting == [], still_unknown(Unknowns)
    ->  alike(Found, Result)
    ;   arg(1, Outcome, true), on_any(Inputs, by_guard(Inputs, Guard, Found, Result))
    ).

% If a guard has gone through keys in Prolog's own order, it must have no other solution.
in_our_order(First) :-
    arg(1, First, Guard), copy_term(Guard, Other), flag(own_orders, Before, Before), call(First),
    (   \+ flag(own_orders, Before, Before), call(Other), Other \=@= Guard
    ->  not_exported("the order of keys that are terms")
    ;   true
    ).

still_unknown(Unknowns) :- term_variables(Unknowns, Now), Now == Unknowns.

% A search inside a guard, a `not` or a comprehension must finish there.
unguessed(Goal) :-
    leaves_waiting(Goal, Waiting),
    (   Waiting == []
    ->  true
    ;   not_exported("guessing an unknown inside a guard, a `not` or a comprehension")
    ).

leaves_waiting(Goal, Waiting) :-
    ( nb_current(delayed, Before) -> true ; Before = [] ), b_setval(delayed, []),
    call(Goal), b_getval(delayed, Own), exclude(has_run, Own, Waiting), b_setval(delayed, Before).

has_run(Ran-_) :- Ran == true.
