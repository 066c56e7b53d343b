% Each free occurrence, as Space:Name.
occurs_free(Term, _, _, _) :- var(Term), !, throw(needs_unknown).
occurs_free(Name, Kind, Declared, Space:Name) :- string(Name), !,
    \+ memberchk([]-_, Declared), namespace(Kind, Name, Space).
occurs_free(Term, _, Outer, Space:Name) :- node_scoping(Term, Args, Kinds, Binders), !,
    sites_of(Args, Binders, Sites), site_variables(0, Sites, Outer, Declared),
    regions_of(Args, Kinds, Binders, Sites, Regions, _),
    member(in_region(Path, Part, Kind, InScope, _), Regions), declared_below(Declared, Path, Below),
    occurs_free(Part, Kind, Below, Space:Name),
    \+ ( member(site(_, Name, Spaces, _), InScope), memberchk(Space, Spaces) ).
occurs_free(Term, Kind, Declared, Occurrence) :-
    part_at(Term, Place, Part), declared_below(Declared, [Place], Below),
    occurs_free(Part, Kind, Below, Occurrence).

free_occurrences(Term, Kind, Declared, Occurrences) :-
    findall(X, occurs_free(Term, Kind, Declared, X), Found), sort(Found, Occurrences).

free_in(Kind, Term, Names) :-
    when_resolved(Term, findall(X, occurs_free(Term, Kind, [], _:X), Found), sort(Found, Names)).

% A goal that is tried again whenever more of a term is known, and what follows it.
when_resolved(Term, Goal, Then) :-
    catch(Goal, needs_unknown, Waits = true),
    ( Waits == true -> on_any(Term, when_resolved(Term, Goal, Then)) ; call(Then) ).

% `t[x := v]`: an update of a map or a list, or substitution without capture.
substituted(Kind, Spaces, Term, X, V, New) :-
    delay((nonvar(Term), ground(X)), substitute(Kind, Spaces, Term, X, V, New)).

substitute(_, _, Table, Key, V, New) :- ( Table = map(_) ; integer(Key) ), !,
    updated(Table, Key, V, New).
substitute(Kind, Spaces, Term, X, V, New) :-
    ( string(X) -> Xs = [X], Vs = [V] ; Xs = X, Vs = V ),
    list_of(string, Xs), pairs_keys_values(Pairs, Xs, Vs), reverse(Pairs, LastFirst),
    when_resolved(Term-Vs, replaced_all(Spaces, LastFirst, Kind, Term, Found), alike(Found, New)).

replaced_all(Spaces, Pairs, Kind, Term, New) :-
    foldl(in_spaces(Spaces), Pairs, Mapping, []),
    catch(replaced(Mapping, Kind, [], Term, New), would_capture(_), fail).

% A mapping has (Space:Name)-becomes(Value, Free), with the value's free names if they are known.
in_spaces([], _, Mapping, Mapping).
in_spaces([Space|Spaces], X-V, [(Space:X)-becomes(V, Free)|Mapping], Rest) :-
    catch(free_occurrences(V, Space, [], Free), needs_unknown, Free = not_known),
    in_spaces(Spaces, X-V, Mapping, Rest).

% One walk both substitutes and renames. Declared gives the sites inside the term their new names.
replaced([], _, [], Term, New) :- !, New = Term.
replaced(_, _, _, Term, _) :- var(Term), !, throw(needs_unknown).
replaced(Mapping, Kind, Declared, Name, New) :- string(Name), !,
    (   memberchk([]-bound_as(_, Found), Declared)
    ->  New = Found
    ;   namespace(Kind, Name, Space), memberchk((Space:Name)-becomes(Found, _), Mapping)
    ->  New = Found
    ;   New = Name
    ).
replaced(_, _, _, Term, New) :- atomic(Term), !, New = Term.
replaced(Mapping, _, Outer, Term, New) :- node_scoping(Term, Args, Kinds, Binders), !,
    (   Binders == [], Outer == []
    ->  maplist(replaced_slot(Mapping), Kinds, Args, News), well_sorted(Term, News, New)
    ;   sites_of(Args, Binders, Sites), flag(binders_entered, Stamp, Stamp + 1),
        site_variables(Stamp, Sites, Outer, Declared),
        uncaptured(Mapping, Term, Sites, Stamp, Declared, New)
    ).
replaced(Mapping, Kind, Declared, Term, New) :-
    with_parts(Term, Parts, Found, News),
    foldl(replaced_part(Mapping, Kind, Declared), Parts, News, 1, _),
    ( Found = set(Members) -> to_set(Members, New) ; New = Found ).

replaced_slot(Mapping, Kind, Arg, New) :- replaced(Mapping, Kind, [], Arg, New).

replaced_part(Mapping, Kind, Declared, Part, New, Place, Next) :-
    Next is Place + 1, declared_below(Declared, [Place], Below),
    replaced(Mapping, Kind, Below, Part, New).

% Only a name, alone or in a list, can have become something that its slot does not take.
well_sorted(Term, News, New) :-
    Term =.. [F|Args], scoping(F, _, Sorts, _), !,
    maplist(fits_slot, Args, News, Sorts), New =.. [F|News].

fits_slot(Old, New, Sort) :-
    ( ( string(Old) ; is_list(Old) ), Old \== New -> New is_a Sort ; true ).

% It tries the names as they are, and again with a new one after each capture.
uncaptured(Mapping, Term, Sites, Stamp, Declared, New) :-
    catch(replaced_regions(Mapping, Term, Sites, Declared, New), would_capture(Stamp-Path), true),
    (   var(Path)
    ->  true
    ;   node_scoping(Term, _, _, Binders), pairs_keys_values(Own, Binders, Sites),
        once(( member(binds(_, _, _, _, Token, Traits)-Each, Own),
               memberchk(site(Path, _, _, _), Each) )),
        is_written(Path), \+ memberchk(is_exported, Traits),
        free_occurrences(Term, none, Declared, Occurrences),
        findall(Name, name_in_play(Mapping, Occurrences, Name), Names),
        strings_in(Term-Declared-Names, Taken), memberchk(_-bound_as(Stamp-Path, Old), Declared),
        fresh_like(Old, Taken, Token, Fresh),
        maplist(renamed_variable(Stamp-Path, Fresh), Declared, Renamed),
        uncaptured(Mapping, Term, Sites, Stamp, Renamed, New)
    ).

% A name that is replaced, or is free in what arrives at one of these occurrences.
name_in_play(Mapping, _, Name) :- member((_:Name)-_, Mapping).
name_in_play(Mapping, Occurrences, Name) :-
    member(Key, Occurrences), memberchk(Key-becomes(_, Free), Mapping), member(_:Name, Free).

renamed_variable(Variable, Name, Path-bound_as(Own, Old), Path-bound_as(Own, New)) :-
    ( Own == Variable -> New = Name ; New = Old ).

replaced_regions(Mapping, Term, Sites, Declared, New) :-
    node_scoping(Term, Args, Kinds, Binders),
    regions_of(Args, Kinds, Binders, Sites, Regions, News),
    maplist(inner_mapping(Mapping, Declared), Regions, Mappings),
    maplist(replaced_region(Declared), Regions, Mappings), well_sorted(Term, News, New).

replaced_region(Declared, in_region(Path, Part, Kind, _, New), Mapping) :-
    declared_below(Declared, Path, Below), replaced(Mapping, Kind, Below, Part, New).

% What is to be done inside a region. It throws would_capture(Variable) if a name is in the way.
inner_mapping(Mapping, _, in_region(_, _, _, [], _), Inner) :- !, Inner = Mapping.
inner_mapping(Mapping, Declared, in_region(Path, Part, Kind, InScope, _), Inner) :-
    findall((Space:Name)-Variable,
            ( member(site(At, Name, Spaces, _), InScope), memberchk(At-Variable, Declared),
              member(Space, Spaces) ),
            Before),
    findall((Space:New)-bound_as(V, New), member((Space:_)-bound_as(V, New), Before), After),
    exclude(has_key_in(Before), Mapping, Visible), sort(1, @<, Before, Innermost),
    findall((Space:Name)-becomes(New, [Space:New]),
            ( member((Space:Name)-bound_as(_, New), Innermost), New \== Name ),
            Renamings),
    append(Visible, Renamings, Inner),
    (   Before == After, \+ ( member(_-becomes(_, Free), Visible), may_meet(Free, After) )
    ->  true
    ;   declared_below(Declared, Path, Below), free_occurrences(Part, Kind, Below, Occurrences),
        maplist(keeps_its_binder(Visible, Before, After), Occurrences)
    ).

has_key_in(Pairs, Key-_) :- memberchk(Key-_, Pairs).

may_meet(Free, Bound) :- ( Free == not_known -> true ; member(Key, Free), memberchk(Key-_, Bound) ).

keeps_its_binder(Mapping, Before, After, Space:Name) :-
    (   memberchk((Space:Name)-bound_as(Meant, New), Before)
    ->  Images = [Space:New]
    ;   memberchk((Space:Name)-becomes(_, Images), Mapping)
    ->  ( Images == not_known -> throw(needs_unknown) ; true )
    ;   Images = [Space:Name]
    ),
    (   member(Image, Images), memberchk(Image-bound_as(Variable, _), After), Variable \== Meant
    ->  throw(would_capture(Variable))
    ;   true
    ).

% An equal node with these names at its sites, given as Path-Name. It fails if there is none.
respelt(Term, Spelling, New) :-
    node_scoping(Term, Args, _, Binders), sites_of(Args, Binders, Sites),
    flag(binders_entered, Stamp, Stamp + 1), site_variables(Stamp, Sites, [], Own),
    foldl(spelt_at, Spelling, Own, Declared),
    catch(replaced_regions([], Term, Sites, Declared, New), would_capture(_), fail).

spelt_at(Path-Name, Declared, Renamed) :-
    memberchk(Path-bound_as(Variable, _), Declared),
    maplist(renamed_variable(Variable, Name), Declared, Renamed).

% A name like Old that is not taken and, if at all possible, reads back as a name. A token may
% allow only a few names, so after some thousands any will do.
fresh_like(Old, Taken, Token, Name) :-
    (   sub_string(Old, Length, _, 0, End), split_string(End, "", "0123456789", [""]), Length > 0,
        sub_string(Old, 0, Length, _, Stem), \+ split_string(Stem, "", "0123456789", [""])
    ->  true
    ;   Stem = Old
    ),
    between(1, inf, N), name_like(Stem, N, Found), \+ memberchk(Found, Taken),
    ( N > 3339 ; reads_as_name(Token, Found) ), !, Name = Found.

name_like(Stem, N, Name) :- string_concat(Stem, N, Name).
name_like(Stem, N, Name) :-
    N > 9, string_codes(Stem, Codes), once(append(Start, [Last], Codes)),
    ( code_type(Last, upper) -> Letter is 0'A + N mod 26 ; Letter is 0'a + N mod 26 ),
    Count is N // 26 + 1, length(Run, Count), maplist(=(Letter), Run),
    ( append(Start, [Letter], New) ; append(Codes, Run, New) ), string_codes(Name, New).

reads_as_name(any_token, _) :- !.
reads_as_name(Token, Name) :- \+ literal(Name), by_its_token(Token, Name, Reading),
    (   Reading == if_a_word
    ->  string_codes(Name, Codes), maplist(in_class(word), Codes)
    ;   Reading == true
    ).

fresh_for(Stem, Keywords, Token, Term, Name) :-
    delay(ground(Term), (strings_in(Term-Keywords, Taken), fresh_like(Stem, Taken, Token, Name))).

% An equal node that binds no name that is free in the others, as far as they are known.
named_apart(Node, Others, New) :-
    (   ground(Node), \+ maplist(var, Others), node_scoping(Node, Args, _, Binders)
    ->  maplist(names_needed, Others, Each), append(Each, Needed), strings_in(Node-Others, Taken),
        sites_of(Args, Binders, Sites), pairs_keys_values(Own, Binders, Sites),
        findall(Path-Name-Token,
                ( member(binds(_, _, _, _, Token, _)-Its, Own),
                  member(Site, Its), Site = site(Path, Name, _, _), is_written(Path),
                  ( memberchk(Name, Needed) -> true ; is_hidden(Site, Sites) ) ),
                Clashes),
        foldl(fresh_at, Clashes, Spelling, Taken, _), respelt(Node, Spelling, Found)
    ;   Found = Node
    ),
    alike(Found, New).

% A later variable of the same node has its name.
is_hidden(site([Slot|_], Name, Spaces, Level), Sites) :-
    append(Sites, All), findall(S-L, member(site([S|_], Name, Spaces, L), All), Variables),
    \+ last(Variables, Slot-Level).

names_needed(Name, [Name]) :- string(Name), !.
names_needed(Term, Names) :-
    catch(findall(X, occurs_free(Term, none, [], _:X), Names), needs_unknown,
          strings_in(Term, Names)).

fresh_at(Path-Old-Token, Path-Name, Taken, [Name|Taken]) :- fresh_like(Old, Taken, Token, Name).
