% The natural semantics of While, with first-argument indexing and no choice points left. It reads a program from standard input.
aexp(num(N),_,N).
aexp(var(X),S,N) :- get_dict(X,S,N).
aexp(add(A,B),S,N) :- aexp(A,S,X), aexp(B,S,Y), N is X+Y.
aexp(sub(A,B),S,N) :- aexp(A,S,X), aexp(B,S,Y), N is X-Y.
aexp(mul(A,B),S,N) :- aexp(A,S,X), aexp(B,S,Y), N is X*Y.
bexp(le(A,B),S,T) :- aexp(A,S,X), aexp(B,S,Y), (X=<Y->T=true;T=false).
bexp(eq(A,B),S,T) :- aexp(A,S,X), aexp(B,S,Y), (X=:=Y->T=true;T=false).
bexp(not(B),S,T) :- bexp(B,S,U), (U==true->T=false;T=true).
bexp(and(A,B),S,T) :- bexp(A,S,U), (U==true->bexp(B,S,T);T=false).
exec(skip,S,S).
exec(assign(X,A),S,S1) :- aexp(A,S,N), put_dict(X,S,N,S1).
exec(seq(A,B),S,S2) :- exec(A,S,S1), exec(B,S1,S2).
exec(if(B,C,D),S,S1) :- bexp(B,S,T), (T==true -> exec(C,S,S1) ; exec(D,S,S1)).
exec(while(B,C),S,S2) :- bexp(B,S,T), (T==true -> exec(C,S,S1), exec(while(B,C),S1,S2) ; S2=S).
main(_) :- read(P), statistics(cputime,T0), exec(P,_{},S), statistics(cputime,T1), T is T1-T0, get_dict(s,S,V), format("~w ~6f~n",[V,T]).
:- initialization(main,main).
