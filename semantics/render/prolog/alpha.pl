% The one form of all equal terms, in which each bound variable is known by its place.
canonical(Term, Form) :- numbered_form(0, [], none, [], Term, Form).

numbered_form(_, Bound, Kind, Declared, Name, Form) :- string(Name), !,
    (   memberchk([]-bound_as(Found, _), Declared)
    ->  Form = Found
    ;   Bound \== [], namespace(Kind, Name, Space), memberchk((Space:Name)-Found, Bound)
    ->  Form = Found
    ;   Form = Name
    ).
numbered_form(_, _, _, _, Term, Form) :- \+ compound(Term), !, Form = Term.
numbered_form(Depth, Bound, _, Outer, Term, Form) :-
    node_scoping(Term, Args, Kinds, Binders), ( Binders == [] ; Depth > 0 ; ground(Term) ), !,
    sites_of(Args, Binders, Sites), pairs_keys_values(Own, Binders, Sites),
    findall(Path-bound_as(Name, Name),
            ( member(binds(_, _, _, _, _, Traits)-Its, Own), member(site(Path, Name, _, _), Its),
              ( memberchk(is_exported, Traits) -> true ; \+ is_written(Path) ) ),
            Spelt),
    append(Outer, Spelt, Fixed), site_variables(Depth, Sites, Fixed, Declared),
    ( Binders == [] -> Inner = Depth ; Inner is Depth + 1 ),
    regions_of(Args, Kinds, Binders, Sites, Regions, Forms),
    maplist(numbered_region(Inner, Bound, Declared), Regions),
    functor(Term, F, _), Form =.. [F|Forms].
numbered_form(Depth, Bound, Kind, Declared, Term, Form) :-
    with_parts(Term, Parts, Found, Forms),
    foldl(numbered_part(Depth, Bound, Kind, Declared), Parts, Forms, 1, _),
    (   Found = map(Pairs)
    ->  maplist(canonical_key, Pairs, Keyed), Form = map(Keyed)
    ;   Form = Found
    ).

numbered_region(Depth, Outer, Declared, in_region(Path, Part, Kind, InScope, Form)) :-
    findall((Space:Name)-Variable,
            ( member(site(At, Name, Spaces, _), InScope), member(Space, Spaces),
              memberchk(At-bound_as(Variable, _), Declared) ),
            Bound, Outer),
    declared_below(Declared, Path, Below), numbered_form(Depth, Bound, Kind, Below, Part, Form).

numbered_part(Depth, Bound, Kind, Declared, Part, Form, Place, Next) :-
    Next is Place + 1, declared_below(Declared, [Place], Below),
    numbered_form(Depth, Bound, Kind, Below, Part, Form).

canonical_key(Key-Value, Form-Value) :- canonical(Key, Form).

% Unification, up to the names of bound variables. If an unknown leaves that open, it binds only
% what every choice of names would, and then waits.
alike(A, B) :- A = B, !.
alike(A, B) :-
    compound(A), compound(B), functor(A, F, Arity), functor(B, F, Arity),
    (   ground(A-B)
    ->  canonical(A, Form), canonical(B, Other), Form == Other
    ;   node_scoping(A, _, _, Binders), member(binds(Slot, _, _, _, _, _), Binders),
        arg(Slot, A, Ours), arg(Slot, B, Theirs), Ours \== Theirs
    ->  catch(named_alike(A, B, A1, B1), needs_unknown, true),
        ( nonvar(A1) -> parts_alike(A1, B1) ; nearer_alike(A, B) )
    ;   parts_alike(A, B)
    ).

parts_alike(closure(N, A), closure(M, B)) :- !,
    N = M, A =.. [F|As], B =.. [F|Bs], maplist(alike, As, Bs).
parts_alike(A, B) :- A =.. [_|As], B =.. [_|Bs], maplist(alike, As, Bs).

named_alike(A, B, A1, B1) :-
    own_spelling(A, Shape, Ours), own_spelling(B, Shape, Theirs),
    (   Ours == Theirs
    ->  A1 = A, B1 = B
    ;   catch(( respelt(B, Ours, B1), A1 = A ), needs_unknown, ( respelt(A, Theirs, A1), B1 = B ))
    ).

% The names that a node may change, and what no renaming changes: which sites are one variable.
own_spelling(Term, Shape, Spelling) :-
    node_scoping(Term, Args, _, All),
    findall(B, ( member(B, All), arg(6, B, Traits), \+ memberchk(is_exported, Traits) ), Own),
    sites_of(Args, Own, Sites), site_variables(0, Sites, [], Declared),
    findall(Path-Name, member(Path-bound_as(_, Name), Declared), Spelling),
    findall(Path-Same,
            ( member(Path-bound_as(V, Name), Declared),
              ( is_written(Path) -> Same = V ; Same = Name ) ),
            Shape).

nearer_alike(A, B) :-
    term_variables(A-B, Unknowns), implied_by_all(none, [], A, B),
    ( still_unknown(Unknowns) -> names_as_they_stand(A, B) ; true ),
    ( still_unknown(Unknowns) -> on_any(A-B, alike(A, B)) ; alike(A, B) ).

% The bindings that every solution has. Around are the binders that both sides have entered,
% innermost first, each as Names-Spaces.
implied_by_all(Kind, Around, A, B) :- compound(A), compound(B), !,
    A =.. [F|As], B =.. [F|Bs],
    (   node_scoping(A, _, Kinds, Binders)
    ->  reverse(Binders, Inner), foldl(implied_in_slot(A-B, Inner, Around), Kinds, As, Bs, 1, _)
    ;   maplist(implied_by_all(Kind, Around), As, Bs)
    ).
implied_by_all(Kind, Around, A, B) :-
    ( counterpart_of(A, 1, Kind, Around, ForB) -> alike(ForB, B) ; true ),
    ( counterpart_of(B, 2, Kind, Around, ForA) -> alike(ForA, A) ; true ).

implied_in_slot(Nodes, Binders, Around, Kind, A, B, Slot, Next) :-
    Next is Slot + 1,
    (   memberchk(binds(Slot, _, _, _, _, _), Binders)
    ->  true
    ;   foldl(entered_at(Slot, Nodes), Binders, Inside, Around), implied_by_all(Kind, Inside, A, B)
    ).

entered_at(Slot, A-B, binds(Source, Scopes, Spaces, _, _, Traits), Inside, Around) :-
    (   \+ memberchk(Slot, Scopes)
    ->  Inside = Around
    ;   memberchk(one_name, Traits)
    ->  arg(Source, A, Ours), arg(Source, B, Theirs), Inside = [(Ours-Theirs)-Spaces|Around]
    ;   Inside = [in_patterns-Spaces|Around]
    ).

% What must stand on the other side. It fails if that cannot be told yet.
counterpart_of(Term, _, _, Around, Term) :- ( Around == [] ; atomic(Term), \+ string(Term) ), !.
counterpart_of(Term, _, Kind, Around, Term) :- compound(Term), !,
    catch(free_occurrences(Term, Kind, [], Free), needs_unknown, fail),
    \+ ( member(Space:_, Free), member(_-Spaces, Around), memberchk(Space, Spaces) ).
counterpart_of(Name, Side, Kind, [Names-Spaces|Around], Other) :-
    ( var(Name) -> Text = "x" ; Text = Name ),
    (   namespace(Kind, Text, Space), memberchk(Space, Spaces)
    ->  ( Side == 1 -> Names = Own-Facing ; Names = Facing-Own ),
        (   Own == Name
        ->  Other = Facing
        ;   nonvar(Own), nonvar(Name), counterpart_of(Name, Side, Kind, Around, Other)
        )
    ;   nonvar(Name), counterpart_of(Name, Side, Kind, Around, Other)
    ).

% Each unknown in the slots that bind takes what stands in its place on the other side.
names_as_they_stand(Left, Right) :-
    as_demanded(Right, Left, A), as_demanded(Left, Right, B),
    node_scoping(A, _, _, Binders), foldl(facing_in(A, B), Binders, Facing, []),
    ( member(_-X-Y, Facing), string(X), string(Y) -> IsRenamed = true ; IsRenamed = false ),
    maplist(name_as_it_stands(IsRenamed, A, B), Facing).

% A known term, with the names for its variables that a pattern has in their places. The other
% variables keep their names, unless the pattern needs those for something else.
as_demanded(Pattern, Term, New) :-
    ground(Term), strings_in(Pattern, [_|_]), own_spelling(Term, Shape, Old),
    strings_in(Pattern-Term, Taken), foldl(marked_site(Term, Shape, Marks), Old, Marks, Taken, _),
    respelt(Term, Marks, Marked), facing_parts(none, Pattern, Marked, Facing, []), !,
    findall(Name-Mark, ( member(_-Name-Mark, Facing), string(Name), string(Mark) ), Pairs),
    maplist(demanded_name(Pairs), Old, Marks, Spelling), respelt(Term, Spelling, New).
as_demanded(_, Term, Term).

% A new name for the first site of each variable, which its other sites share.
marked_site(Term, Shape, Marks, Path-Name, Path-Mark, Taken, [Mark|Taken]) :-
    memberchk(Path-Variable, Shape), memberchk(First-Variable, Shape),
    (   \+ is_written(Path)
    ->  Mark = Name
    ;   First == Path
    ->  Path = [Slot|_], node_scoping(Term, _, _, Binders),
        memberchk(binds(Slot, _, _, _, Token, _), Binders), fresh_like(Name, Taken, Token, Mark)
    ;   memberchk(First-Mark, Marks)
    ).

demanded_name(Pairs, Path-Old, Path-Mark, Path-Name) :-
    (   memberchk(Found-Mark, Pairs)
    ->  Name = Found
    ;   ( memberchk(Old-_, Pairs) -> Name = Mark ; Name = Old )
    ).

facing_in(A, B, binds(Slot, _, _, _, Token, _), Facing, Rest) :-
    arg(Slot, A, Ours), arg(Slot, B, Theirs), facing_parts(Token, Ours, Theirs, Facing, Rest).

facing_parts(Token, A, B, Facing, Rest) :-
    (   A == B
    ->  Facing = Rest
    ;   compound(A), compound(B)
    ->  A =.. [F|As], B =.. [F|Bs], foldl(facing_parts(Token), As, Bs, Facing, Rest)
    ;   Facing = [Token-A-B|Rest]
    ).

% Beside a variable that has another name on each side, a name may be taken.
name_as_it_stands(IsRenamed, A, B, Token-X-Y) :-
    (   ( var(X) -> Unknown-Other-Node = X-Y-A ; var(Y), Unknown-Other-Node = Y-X-B )
    ->  (   ( IsRenamed == false ; var(Other) ; ground(Other), \+ shares_a_name(Node, Other) )
        ->  Unknown = Other
        ;   string(Other)
        ->  strings_in(A-B, Taken), fresh_like(Other, Taken, Token, Unknown)
        ;   true
        )
    ;   true
    ).

shares_a_name(Node, Other) :-
    node_scoping(Node, Args, _, Binders), member(binds(Slot, _, _, _, _, _), Binders),
    nth1(Slot, Args, Source), strings_in(Source, Ours), strings_in(Other, Theirs),
    ord_intersect(Ours, Theirs).
