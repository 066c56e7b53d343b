integers_from(First, Last, List) :-
    delay(ground(First-Last),
          (integer(First), integer(Last), findall(N, between(First, Last, N), Ns), List = Ns)).

% Both ends belong to a slice.
slice_of(Whole, First, Last, Part) :-
    delay(ground(First-Last),
          when_listed(Whole, (sliced(Whole, First, Last, Found), alike(Found, Part)))).

sliced(Whole, First, Last, Part) :-
    integer(First), integer(Last), Size is Last + 1 - First, First >= 0, Size >= 0,
    (   string(Whole)
    ->  sub_string(Whole, First, Size, _, Part)
    ;   is_list(Whole), length(Whole, All), Last < All,
        length(Before, First), length(Part, Size),
        append(Before, Rest, Whole), append(Part, _, Rest)
    ).

suffix_of(Whole, First, Part) :-
    size(Whole, Size), difference(Size, 1, Last), slice_of(Whole, First, Last, Part).

members_of(Whole, Items) :- when_listed(Whole, (members_in_order(Whole, Found), Items = Found)).

members_in_order(Text, Items) :- string(Text), !, characters_of(Text, Items).
members_in_order(Whole, Items) :- ( is_list(Whole) -> Items = Whole ; keys_of(Whole, Items) ).

map_of_pairs(Tuples, Map) :-
    delay(ground(Tuples),
          ( findall(Form-(K-V), ( member(tuple(K, V), Tuples), canonical(K, Form) ), Keyed),
            reverse(Keyed, LastFirst), sort(1, @<, LastFirst, Sorted), pairs_values(Sorted, Pairs),
            alike(map(Pairs), Map) )).

without_key(Table, Key, Rest) :-
    delay((nonvar(Table), ground(Key)), (key_removed(Table, Key, Found), alike(Found, Rest))).

key_removed(set(Members), Key, set(Rest)) :- exclude(alike(Key), Members, Rest).
key_removed(map(Pairs), Key, map(Rest)) :- exclude(has_this_key(Key), Pairs, Rest).

has_this_key(Key, Other-_) :- alike(Key, Other).

values_of(Table, Values) :-
    delay(nonvar(Table),
          ( Table = map(Pairs), keys_of(Table, _), pairs_values(Pairs, Found),
            alike(Found, Values) )).

magnitude_of(X, N) :- delay(nonvar(X), (number(X), Found is abs(X), N = Found)).

total_of(Numbers, Total) :-
    delay(ground(Numbers),
          (   Numbers == []
          ->  Total = 0
          ;   Numbers = [First|Rest], number(First),
              foldl(number_sum, Rest, First, Found), Total = Found
          )).

reverse_of(Whole, Reversed) :-
    (   string(Whole)
    ->  string_codes(Whole, Codes), reverse(Codes, Back), string_codes(Found, Back),
        Reversed = Found
    ;   is_list(Whole)
    ->  reverse(Whole, Found), alike(Found, Reversed)
    ;   ( string(Reversed) ; is_list(Reversed) )
    ->  reverse_of(Reversed, Whole)
    ;   \+ ground(Whole), on_any(Whole-Reversed, reverse_of(Whole, Reversed))
    ).

characters_of(Text, Characters) :-
    delay(nonvar(Text),
          (string(Text), findall(C, sub_string(Text, _, 1, _, C), Found), Characters = Found)).

code_of(Text, Code) :-
    delay((nonvar(Text) ; nonvar(Code)),
          (   nonvar(Text)
          ->  string(Text), string_codes(Text, [Found]), Code = Found
          ;   integer(Code), between(0, 0x10FFFF, Code), \+ between(0xD800, 0xDFFF, Code),
              string_codes(Found, [Code]), Text = Found
          )).

character_of(Code, Text) :- code_of(Text, Code).

joined_by(Separator, Texts, Text) :-
    delay(ground(Separator-Texts),
          ( maplist(string, [Separator|Texts]), atomic_list_concat(Texts, Separator, Atom),
            atom_string(Atom, Found), Text = Found )).

% A list comprehension. A solution is a tuple of an item and the variables that gave it.
gathered_in_order(Goal, Items) :-
    delay(ground(Goal),
          ( flag(own_orders, Before, Before),
            findall(Item,
                    distinct(Key, ( unguessed(call(Goal, Solution)), fingerprint(Solution, Key),
                                    arg(1, Solution, Item) )),
                    Found),
            (   Found = [_, _|_], \+ flag(own_orders, Before, Before)
            ->  not_exported("the order of keys that are terms")
            ;   alike(Found, Items)
            ) )).

% One side of a known set or map. It has what the other side lacks, and any of the rest.
other_side(set(Members), Side, _, set(Rest)) :-
    Side = set(Own), forall(member(X, Own), contains(set(Members), X, true)),
    some_left_out(Members, Side, Rest).
other_side(map(Pairs), map(Own), Place, map(Rest)) :-
    pairs_keys(Pairs, Keys), pairs_keys(Own, OwnKeys),
    other_side(set(Keys), set(OwnKeys), Place, set(Kept)),
    maplist(entry_beside(Pairs, Own, Place), Kept, Rest).

some_left_out([], _, []).
some_left_out([X|Xs], Side, Rest) :-
    ( contains(Side, X, true), Rest = More ; Rest = [X|More] ), some_left_out(Xs, Side, More).

% A value on the left is hidden if the right has its key.
entry_beside(Pairs, Own, Place, Key, Key-Value) :-
    (   Place == on_the_left, contains(map(Own), Key, true)
    ->  true
    ;   item(map(Pairs), Key, Value)
    ).
