% A node of the language, with the namespace of each slot and its binders.
node_scoping(Term, Args, Kinds, Binders) :-
    compound(Term), compound_name_arguments(Term, F, Args),
    scoping(F, Kinds, _, Binders), same_length(Kinds, Args), !.

% The parts of a compound value, and a value like it with other parts. A key is no part of a map.
with_parts(Items, Items, News, News) :- is_list(Items), !, same_length(Items, News).
with_parts(set(Members), Members, set(News), News) :- !, same_length(Members, News).
with_parts(map(Pairs), Values, map(NewPairs), News) :- !,
    pairs_keys_values(Pairs, Keys, Values), pairs_keys_values(NewPairs, Keys, News).
with_parts(closure(N, Goal), Args, closure(N, New), News) :- !,
    Goal =.. [F|Args], same_length(Args, News), New =.. [F|News].
with_parts(Term, Args, New, News) :- Term =.. [F|Args], same_length(Args, News), New =.. [F|News].

part_at(Term, Place, Part) :-
    compound(Term), with_parts(Term, Parts, _, _), nth1(Place, Parts, Part).

strings_in(Term, Strings) :-
    findall(S, ( sub_term(S, Term), string(S) ), Found), sort(Found, Strings).

% The namespace in which a string is an occurrence. Its kind of token may decide.
namespace(Kind, Name, Space) :- by_its_token(Kind, Name, Space), string(Space).

by_its_token(by_token(Cases, Otherwise), Name, Found) :- !,
    ( member(Pattern-Case, Cases), matches(Pattern, Name) -> Found = Case ; Found = Otherwise ).
by_its_token(Found, _, Found).

% For each binder of a node, the places that declare a name: site(Path, Name, Spaces, Level).
% A path ends in a negative number if the name is not written. A higher level hides a lower one.
% Whatever needs a part that is still unknown throws `needs_unknown`.
sites_of(Args, Binders, Sites) :- maplist(binder_sites(Args), Binders, Sites).

binder_sites(Args, binds(Slot, _, Spaces, Finder, Token, Traits), Sites) :-
    nth1(Slot, Args, Source), declared_by(Finder, Token, Source, Places),
    findall(site([Slot|Path], Name, Own, Level),
            ( member(Path-Name-Exported, Places), ord_intersection(Exported, Spaces, Both),
              ( Both == [] -> Own = Spaces ; Own = Both ),
              ( memberchk(in_sequence, Traits), Path = [Start|_] -> true ; Start = 0 ),
              scopes_entered(Path, Source, Start, Level) ),
            Found),
    sort(4, @=<, Found, Sites).

declared_by(exported_as(Spaces, Accepts), _, Source, Places) :-
    findall(Path-Name-Own, exported_at(Source, Spaces, Accepts, Path, Name, Own), Places).
declared_by(listed_by(Function, Ordinary, Pairs), Token, Source, Places) :-
    ( ground(Source) -> true ; throw(needs_unknown) ),
    listed_names(Function, Source, Names),
    (   listed_places(Function-Pairs, Token, Source, Names, Ordinary, Written),
        forall(member(Name, Names), memberchk(_-Name, Written))
    ->  true
    ;   listed_places(Function-Pairs, Token, Source, Names, [], Written)
    ),
    findall(Name, ( member(Name, Names), \+ memberchk(_-Name, Written) ), Implicit),
    findall(Path-Name-[],
            ( member(Path-Name, Written) ; nth1(N, Implicit, Name), Back is -N, Path = [Back] ),
            Places).

exported_at(Term, _, _, _, _, _) :- var(Term), !, throw(needs_unknown).
exported_at(Name, Spaces, Accepts, [], Name, Spaces) :- string(Name), !,
    by_its_token(Accepts, Name, true).
exported_at(Term, _, _, [Slot|Path], Name, Own) :- node_scoping(Term, Args, _, _), !,
    functor(Term, F, _), exporting(F, Slot, Spaces, Accepts), nth1(Slot, Args, Arg),
    exported_at(Arg, Spaces, Accepts, Path, Name, Own).
exported_at(Term, Spaces, Accepts, [Place|Path], Name, Own) :-
    part_at(Term, Place, Part), exported_at(Part, Spaces, Accepts, Path, Name, Own).

listed_names(Function, Pattern, Names) :-
    once(call(Function, Pattern, Found)),
    findall(Name, string_at(Found, [], _, Name), All), list_to_set(All, Names).

% A function lists names, and not places. Where a name stands twice, the function is asked again,
% about a copy in which each of those places has a name of its own.
listed_places(Finder, Token, Pattern, Names, Skipped, Places) :-
    findall(Path-Name, ( string_at(Pattern, Skipped, Path, Name), memberchk(Name, Names) ), All),
    strings_in(Pattern, Taken), foldl(marked_place(Token, All), All, Marks, Taken, _),
    (   Marks == All
    ->  Places = All
    ;   foldl(put_at, Marks, Pattern, Marked), pairs_values(Marks, Wanted),
        listed_either_way(Finder, Wanted, Marked, [], Listed),
        findall(Path-Name,
                ( member(Path-Name, All), memberchk(Path-Mark, Marks), memberchk(Mark, Listed) ),
                Chosen),
        findall(Path-Name, ( member(Path-Name, All), \+ memberchk(_-Name, Chosen) ), Lost),
        append(Chosen, Lost, Both), sort(Both, Places)
    ).

% A function may look at only one side of an or-pattern. It is asked about the other by a swap.
listed_either_way(Function-Pairs, Wanted, Pattern, Before, Listed) :-
    listed_names(Function, Pattern, Found),
    (   subset(Found, Before)
    ->  Listed = Before
    ;   append(Before, Found, Both),
        findall(Swapped, swapped_sides(Pairs, Found-Both-Wanted, Pattern, Swapped), Others),
        foldl(listed_either_way(Function-Pairs, Wanted), Others, Both, Listed)
    ).

swapped_sides(Pairs, Found-Listed-Wanted, Term, New) :-
    Term =.. [F, A, B], memberchk(F, Pairs), New =.. [F, B, A],
    strings_in(A, Left), strings_in(B, Right), member(Read-Unread, [Left-Right, Right-Left]),
    intersection(Read, Found, [_|_]), intersection(Unread, Found, []),
    intersection(Unread, Wanted, Marks), \+ subset(Marks, Listed).
swapped_sides(Pairs, Names, Term, New) :-
    part_at(Term, Place, Part), swapped_sides(Pairs, Names, Part, Swapped),
    put_at([Place]-Swapped, Term, New).

string_at(Name, _, [], Name) :- string(Name), !.
string_at(Term, Skipped, [Place|Path], Name) :-
    functor(Term, F, _), \+ memberchk(F, Skipped),
    part_at(Term, Place, Part), string_at(Part, Skipped, Path, Name).

marked_place(Token, All, Path-Name, Path-Mark, Taken, [Mark|Taken]) :-
    (   member(Other-Name, All), Other \== Path
    ->  fresh_like(Name, Taken, Token, Mark)
    ;   Mark = Name
    ).

put_at([]-Value, _, Value) :- !.
put_at([Place|Path]-Value, Term, New) :-
    with_parts(Term, Parts, New, News), nth1(Place, Parts, Part, Others),
    put_at(Path-Value, Part, Changed), nth1(Place, News, Changed, Others).

scopes_entered([Place|Path], Term, Before, Level) :- Place > 0, part_at(Term, Place, Part), !,
    (   node_scoping(Term, _, _, Binders), member(binds(Slot, Scopes, _, _, _, _), Binders),
        Slot \== Place, memberchk(Place, Scopes)
    ->  Inside is Before + 1
    ;   Inside = Before
    ),
    scopes_entered(Path, Part, Inside, Level).
scopes_entered(_, _, Level, Level).

% The parts of a node, each as in_region(Path, Value, Kind, SitesInScope, Hole), innermost site
% first. A region is a slot, or an item of a list whose names reach the later items. News are the
% node's slots, once each hole is filled.
regions_of(Args, Kinds, Binders, Sites, Regions, News) :-
    pairs_keys_values(Own, Binders, Sites),
    foldl(slot_regions(Own), Args, Kinds, News, 1-Regions, _-[]).

slot_regions(Own, Arg, Kind, New, Slot-Regions, Next-Rest) :-
    Next is Slot + 1,
    findall(Site,
            ( member(binds(_, Scopes, _, _, _, _)-Sites, Own), memberchk(Slot, Scopes),
              member(Site, Sites) ),
            Outermost),
    reverse(Outermost, InScope),
    (   member(binds(Slot, Scopes, _, _, _, Traits)-Sites, Own), memberchk(in_sequence, Traits),
        \+ memberchk(Slot, Scopes), is_list(Arg)
    ->  reverse(Sites, Latest),
        foldl(item_region(Slot, Kind, Latest, InScope), Arg, New, 1-Regions, _-Rest)
    ;   Regions = [in_region([Slot], Arg, Kind, InScope, New)|Rest]
    ).

item_region(Slot, Kind, Sites, Outer, Item, New, Place-[Region|Rest], Next-Rest) :-
    Next is Place + 1, Region = in_region([Slot, Place], Item, Kind, InScope, New),
    findall(Site, ( member(Site, Sites), Site = site([_, At|_], _, _, _), At < Place ), Earlier),
    append(Earlier, Outer, InScope).

% Path-bound_as(Variable, Name) for each site of a node. Sites of one slot with the same name and
% level are one variable. A site that an outer binder declares keeps the variable that it has there.
site_variables(Stamp, Sites, Outer, Declared) :-
    append(Sites, All),
    findall(Path-bound_as(Stamp-First, Name),
            ( member(site(Path, Name, _, Level), All), \+ memberchk(Path-_, Outer),
              Path = [Slot|_], First = [Slot|_], memberchk(site(First, Name, _, Level), All) ),
            Own),
    append(Outer, Own, Declared).

declared_below([], _, []) :- !.
declared_below(Declared, Path, Below) :-
    findall(Rest-Variable, ( member(Way-Variable, Declared), append(Path, Rest, Way) ), Below).

is_written(Path) :- last(Path, Place), Place > 0.
